"""Readings to an MQTT broker: staying connected, and what goes on a meter's own topics."""

import json

from mep.dates import iso
from mepapp.platform import memory, report
from mepapp.platform.sockets import Peer

from .client import CONFIRMED, RETAINED, Client

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Awaitable, Callable
    from typing import Protocol

    from mep.runtime import Clock
    from mepapp.metering.state import State
    from mepapp.plan import Meter
    from mepapp.settings.parts import MqttSettings

    Read = Callable[[int], Awaitable[bytes]]

    class Publisher(Protocol):
        def identity(self) -> "tuple[str, str, str] | None":
            """Our name, and the topic and text that say we are gone; None while not known."""

        async def serve(self, client: Client) -> None:
            """Publish until another identity is needed."""

    class Inbox(Protocol):
        """What takes pushed prices."""

        topic: str

        async def take(self, read: "Read", start: bytes, rest: int, retained: bool) -> object:
            """See `Client.subscribe`."""


BESIDE_THE_READING = ("message", "reason", "event")
_FIRST_DELAY_MS = 1000
_LONGEST_DELAY_MS = 30_000
_WAIT_MS = 250
_TRIES_PER_LOOKUP = 10
_LOGIN_BYTES = 3000
_SENDING_BYTES, _MAKING_BYTES = 4000, 10_000  # for discovery messages
_ROOM_MS = 1000


async def run(
    label: str,
    settings: "MqttSettings",
    publisher: "Publisher",
    state: "State",
    notes: "dict[str, str]",
    online: "Callable[[], bool]",
) -> None:
    """Give a publisher one client after another. `label` names it in the status and the log."""
    clock, broker = state.clock, Peer(settings["host"], settings["port"])
    address, failures = f"{broker.host}:{broker.port}", 0
    if settings["tls"]:
        from mepapp.platform.tls import wrapper

        broker.secure = wrapper(broker.host, settings["ca_file"], state.time, notes, label)
    while True:
        while not (online() and (identity := publisher.identity())):
            report(notes, label, "waiting for the " + ("meter" if online() else "network"))
            await clock.sleep(_WAIT_MS)
        client = None
        try:
            client = await _connect(broker, settings, identity, clock)
            connected_at = clock.now()
            report(notes, label, f"connected to {address}")
            await publisher.serve(client)
            continue
        except OSError as error:
            report(notes, label, f"no connection to {address}: {error}")
        finally:
            if client:
                client.connection.close()  # without a goodbye, so that the will is published
        if client and clock.now() - connected_at > _LONGEST_DELAY_MS:
            failures = 0
        await clock.sleep(min(_FIRST_DELAY_MS << min(failures, 5), _LONGEST_DELAY_MS))
        failures += 1
        if failures % _TRIES_PER_LOOKUP == 0:
            broker.address = None


async def _connect(
    broker: Peer, settings: "MqttSettings", identity: "tuple[str, str, str]", clock: "Clock"
) -> Client:
    async with memory.on_demand(_LOGIN_BYTES):
        from .login import open_client

        return await open_client(broker, settings, identity, clock)


class MeterPublisher:
    """Sends the state as it is at that moment, so a slow broker skips readings and queues none."""

    def __init__(
        self, state: "State", settings: "MqttSettings", inbox: "Inbox | None" = None
    ) -> None:
        self._state = state
        self._settings = settings
        self._inbox = inbox
        self._meter: Meter = {}  # the last that we knew of
        self._events_sent = state.event_count
        self._retained: dict[str, str] = {}
        self._announced: set[str] = set()
        self._media: dict[str, str] = {}  # what the sub-meters measured then

    def identity(self) -> "tuple[str, str, str] | None":
        """None until the meter has been heard, or not: under TLS we need its date."""
        if self._state.version:
            self._meter = self._state.meter or self._meter
        meter = self._meter
        return (meter["client"], meter["topic"] + "availability", "offline") if meter else None

    async def serve(self, client: Client) -> None:
        """Returns when the meter has been replaced."""
        state, topic = self._state, self._meter["topic"]
        self._retained.clear()
        self._announced.clear()
        if self._settings["discovery"]:
            await client.subscribe(self._settings["discovery"] + "/status", self._heard)
        if self._inbox:
            await client.subscribe(self._inbox.topic, self._inbox.take, True)
        seen, news = None, False
        while True:
            if state.meter and state.meter is not self._meter:
                self._meter = state.meter
                self._announced.clear()
                if state.meter["topic"] != topic:
                    return
            # Discovery comes a round after a reading, whose JSON has by then left the heap.
            due, news = news, seen != state.version
            if news:
                seen = state.version
                await self._send_state(client, topic)
            if (due or not (news or self._announced)) and not client.reader:
                await self._announce(client)
            await self._send_events(client, topic)
            await client.keep_up()
            await state.pause(seen)

    def _heard(self, status: bytes) -> None:
        """Home Assistant says "online" when it has started."""
        if status == b"online":
            self._announced = set()

    def _unannounced(self) -> "list[str]":
        if not (self._settings["discovery"] and self._state.live):
            return []
        names = [name for name in BESIDE_THE_READING if name not in self._announced]
        for part in self._state.parts():
            for name in part:
                if name.endswith("_medium") and self._media.get(name) != part[name]:
                    self._media[name] = part[name]
                    self._announced = {old for old in self._announced if old[:6] != name[:6]}
            names += [name for name in part if name not in self._announced]
        return names

    async def _announce(self, client: Client) -> None:
        """As many as can go before the next reading, which must not wait for room either."""
        state, settings, names = self._state, self._settings, self._unannounced()
        if not names:
            return
        seen, needs = state.version, _SENDING_BYTES if settings["prepared"] else _MAKING_BYTES
        try:
            async with memory.on_demand(needs, _ROOM_MS):
                from .announce import send

                def interrupted() -> bool:
                    return state.version != seen or bool(client.reader)

                given = settings, self._meter, self._media
                await send(client, names, self._announced, interrupted, *given)
        except memory.NoRoom:
            pass  # they are still due after the next reading

    async def _send_state(self, client: Client, topic: str) -> None:
        state = self._state
        reason = state.reason
        if not reason:  # ahead of "online", which would otherwise revive the values before a gap
            await client.publish(topic + "state", state.json())
        status = f'{{"reason": {json.dumps(reason)}, "message": {json.dumps(state.message)}}}'
        for leaf, text in (("status", status), ("availability", "offline" if reason else "online")):
            if self._retained.get(leaf) != text:
                await client.publish(topic + leaf, [text.encode()], RETAINED)
                self._retained[leaf] = text

    async def _send_events(self, client: Client, topic: str) -> None:
        for event in self._state.events:
            if event["number"] <= self._events_sent:
                continue
            if self._state.han_active:
                time = None if event["time"] is None else iso(event["time"])
                text = json.dumps(dict(event, time=time))
                await client.publish(topic + "event", [text.encode()], CONFIRMED)
            self._events_sent = event["number"]

"""What goes on a meter's own topics, and when."""

import json

from mep.dates import iso
from mepapp.platform import heap

from .client import CONFIRMED, RETAINED, Client

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Generator
    from typing import Any

    from mepapp.metering.state import State

    # Gives the topic and text of the discovery message for each of those names that has one.
    Announce = Callable[[list[str]], Generator[tuple[str, bytes] | None, None, None]]

BESIDE_THE_READING = ("message", "reason", "event")
_TRIES, _RETRY_MS = 3, 100


class MeterPublisher:
    """Sends the state as it is at that moment, so a slow broker skips readings and queues none."""

    def __init__(
        self, state: "State", discovery: "str | None", announce: "Announce", inbox: "Any" = None
    ) -> None:
        """`discovery` is the prefix under which Home Assistant listens, if it is to be told.

        `inbox` takes pushed prices.
        """
        self._inbox = inbox
        self._state = state
        self._discovery = discovery
        self._announce = announce
        self._meter: dict[str, Any] = {}  # the last that we knew of
        self._events_sent = state.event_count
        self._retained: dict[str, str] = {}
        self._known: list[str] = []  # the names that are announced
        self._media: dict[str, str] = {}  # what the sub-meters measured then
        self._news_due = False
        self._messages: Generator[tuple[str, bytes] | None, None, None] | None = None

    def identity(self) -> "tuple[str, str, str] | None":
        """None until the meter has been heard, or not: under TLS we need its date."""
        if self._state.version:
            self._meter = self._state.meter or self._meter
        meter = self._meter
        return (meter["client"], meter["topic"] + "availability", "offline") if meter else None

    async def serve(self, client: Client) -> None:
        """Returns when the meter has been replaced."""
        state, topic = self._state, self._meter["topic"]
        self._retained, self._known = {}, []
        if self._discovery:
            await client.subscribe(self._discovery + "/status", self._heard)
        if self._inbox:
            await client.subscribe(self._inbox.settings["topic"], self._inbox.heard, True)
        seen = self._messages = None
        while True:
            if state.meter and state.meter is not self._meter:
                self._meter, self._known = state.meter, []
                if state.meter["topic"] != topic:
                    return
            if seen != state.version:
                seen = state.version
                await self._send_state(client, topic)
                self._news_due = True
            await self._send_events(client, topic)
            announcement = self._next_announcement()
            if announcement:  # one at a time, between readings
                await client.publish(announcement[0], [announcement[1]], RETAINED)
            else:
                await client.keep_up()
                await state.pause(seen)

    def _next_announcement(self) -> "tuple[str, bytes] | None":
        try:
            if self._news_due and not self._messages:
                self._news_due, self._messages = False, self._news()
            for announcement in self._messages or ():
                return announcement
        except MemoryError:  # start again at the next reading
            self._known = []
        self._messages = None
        return None

    def _heard(self, status: bytes) -> None:
        """Home Assistant says "online" when it has started."""
        if status == b"online":
            self._known, self._news_due = [], True

    def _news(self) -> "Generator[tuple[str, bytes] | None, None, None] | None":
        """The discovery messages that are due."""
        if not (self._discovery and self._state.live):
            return None
        known, names = self._known, []
        for part in self._state.parts():
            for name in part:
                if name.endswith("_medium") and self._media.get(name) != part[name]:
                    known[:] = [each for each in known if not each.startswith(name[:6])]
                    self._media[name] = part[name]
            names += [name for name in part if name not in known and name not in names]
        names += [name for name in BESIDE_THE_READING if name not in known]
        known += names
        return self._announce(names) if names else None

    async def _send_state(self, client: Client, topic: str) -> None:
        state = self._state
        reason = state.reason
        if not reason:  # ahead of "online", which would otherwise revive the values before a gap
            for _ in range(_TRIES):
                try:
                    reading = list(state.json())
                    break
                except MemoryError:  # others have the heap just now
                    heap.shortages += 1
                    await state.clock.sleep(_RETRY_MS)
            else:  # skip this one, rather than lose the connection
                return
            await client.publish(topic + "state", reading)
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

"""What goes on a meter's own topics, and when."""

import json

from mep import Reading, dates

from .naming import Topics, meter_id

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ...app import App
    from .client import Client
    from .discovery import Discovery


class MeterPublisher:
    """Sends the state as it is at that moment, so a slow broker skips readings and queues none."""

    def __init__(self, app: "App") -> None:
        self._state = app.state
        self._settings = app.settings
        self._topics = Topics("", "")  # of the meter last seen
        self._events_sent = app.state.event_count
        self._retained: dict[str, str] = {}

    def will(self) -> "tuple[str, str] | None":
        meter = self._meter(self._state.reading())
        if meter:
            self._topics = Topics(self._settings["mqtt.prefix"], meter)
        return (self._topics.availability, "offline") if self._topics.meter else None

    async def serve(self, client: "Client") -> None:
        """Returns when the meter has been replaced."""
        self._retained = {}
        discovery = self._discovery(client)
        seen = None
        while True:
            if seen != self._state.version:
                seen = self._state.version
                if not await self._send_state(client, discovery):
                    return
            await self._send_events(client)
            announcement = discovery.next() if discovery else None
            if announcement:
                await client.publish(announcement[0], announcement[1], retain=True, qos=1)
            else:
                await client.idle()

    def _meter(self, reading: Reading) -> "str | None":
        """Whose reading this is. One that has a model but no serial goes by our host name."""
        if "meter_serial" in reading:
            return meter_id(reading["meter_serial"])
        return meter_id(self._settings["wifi.hostname"]) if "meter_model" in reading else None

    def _discovery(self, client: "Client") -> "Discovery | None":
        if not self._settings["mqtt.discovery"]:
            return None
        from .discovery import Discovery

        prefix = self._settings["mqtt.discovery_prefix"]
        discovery = Discovery(prefix, self._topics, self._settings["prices.currency"])
        client.subscribe(prefix + "/status", discovery.heard)
        return discovery

    async def _send_state(self, client: "Client", discovery: "Discovery | None") -> bool:
        """False, with nothing sent, if the state is another meter's."""
        state, topics = self._state, self._topics
        reading = state.reading()
        meter = self._meter(reading)
        if meter and meter != topics.meter:
            return False
        reason = state.reason or (None if meter else "waiting for the meter's serial number")
        if not reason:  # ahead of "online", which would otherwise revive the values before a gap
            try:
                await client.publish(topics.state, reading.to_json())
            except MemoryError:  # a full board has no block that large just now: skip this reading
                return True
            if discovery:
                discovery.notice(reading)
        status = f'{{"reason": {json.dumps(reason)}, "message": {json.dumps(state.message)}}}'
        await self._retain(client, topics.status, status)
        await self._retain(client, topics.availability, "offline" if reason else "online")
        return True

    async def _retain(self, client: "Client", topic: str, text: str) -> None:
        if self._retained.get(topic) != text:
            await client.publish(topic, text, retain=True, qos=1)
            self._retained[topic] = text

    async def _send_events(self, client: "Client") -> None:
        for event in self._state.events:
            if event["number"] <= self._events_sent:
                continue
            if self._state.han_active:
                time = None if event["time"] is None else dates.iso(event["time"])
                await client.publish(self._topics.event, json.dumps(dict(event, time=time)), qos=1)
            self._events_sent = event["number"]

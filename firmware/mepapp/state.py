"""What we know of the meter now. The poller writes it, and every output reads it."""

import asyncio

from mep import MepError, Reading
from mep.runtime import Clock

from .log import log
from .recent import Recent

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .history.bars import Bars

POWER = "power"
TIME = "time"
_EVENTS_KEPT = 10
TICK_MS = 500
POWER_LIFE_MS = 15_000 - 2 * TICK_MS  # so that outputs have dropped it within 15 s


def message_text(data: bytes) -> str:
    """Downlink data as one line of text: UTF-8 if it is that, else Latin-1."""
    data = data.rstrip(b"\0")
    try:
        text = data.decode()
    except UnicodeError:
        text = "".join([chr(byte) for byte in data])
    return "".join([" " if c < " " or "\x7f" <= c < "\xa0" else c for c in text]).strip()


class State:
    """Groups of values, each with an expiry. What has expired is gone, not frozen."""

    def __init__(self, clock: Clock) -> None:
        self.clock = clock
        self.version = 0  # rises when there is something new to show
        self.readings = 0  # power readings so far
        self.ticks = 0  # looks at what has expired
        self.problem: MepError | None = None  # why the last cycle failed, if it did
        self.han_active = True  # the utility can switch every output off
        self.rollover_wh: int | None = None
        self.recent = Recent()
        self.bars: Bars | None = None  # energy by the hour, day and month
        self.events: list[dict[str, Any]] = []  # the latest few, oldest first
        self.event_count = 0
        self._message = ""
        self._groups: dict[str, tuple[dict[str, Any], int, int]] = {}
        self._changed = asyncio.Event()

    def put(self, group: str, values: "dict[str, Any]", life_ms: int) -> None:
        now = self.clock.now()
        self._groups[group] = values, now, now + life_ms
        self.readings += group == POWER

    def set_message(self, text: str) -> None:
        if text != self._message:
            self._message = text
            self.publish()

    def set_han(self, active: bool) -> None:
        if active != self.han_active:
            self.han_active = active
            self.publish()

    def add_event(self, code: int, text: str) -> None:
        log(f"{text} (0x{code:04X})")
        self.event_count += 1
        event = {"number": self.event_count, "time": self.time(), "code": code, "text": text}
        self.events = self.events[1 - _EVENTS_KEPT :] + [event]

    @property
    def message(self) -> str:
        """From the utility to the consumer."""
        return self._message if self.han_active else ""

    def clear(self) -> None:
        self._groups.clear()
        self.bars = None

    def publish(self) -> None:
        """Wake the outputs."""
        self.version += 1
        self._changed.set()
        self._changed.clear()

    async def changed(self, seen: int) -> int:
        """Wait until the version is no longer `seen`, and return it."""
        while self.version == seen:
            await self._changed.wait()
        return self.version

    def fresh(self, group: str) -> "dict[str, Any]":
        entry = self._groups.get(group)
        return entry[0] if entry and self.clock.now() < entry[2] else {}

    def age_ms(self, group: str) -> int:
        return self.clock.now() - self._groups[group][1] if group in self._groups else 0

    def energy(self) -> "dict[str, int]":
        """The import and export registers that are fresh."""
        return {
            name: value
            for group in self._groups
            if group == "totals" or group.startswith("tariffs")
            for name, value in self.fresh(group).items()
            if name.startswith("energy_import") or name.startswith("energy_export")  # noqa: PIE810
        }

    @property
    def live(self) -> bool:
        """Whether there is a reading to show."""
        return self.han_active and bool(self.fresh(POWER))

    @property
    def reason(self) -> "str | None":
        """Why there is no live reading; None while there is one."""
        if self.live:
            return None
        if not self.han_active:
            return "the utility has switched the display off"
        return str(self.problem) if self.problem else "waiting for the meter"

    def time(self, at: "int | None" = None) -> "int | None":
        """UTC in seconds by the meter's clock, now or when our clock read `at`."""
        meter_time: int | None = self.fresh(TIME).get("time")
        if meter_time is None:
            return None
        at = self.clock.now() if at is None else at
        # The meter counts whole seconds, so on average it was half a second further on.
        return meter_time + (at - self._groups[TIME][1] + 500) // 1000

    def local_time(self) -> "int | None":
        """Now on the meter's local clock, counted like UTC."""
        time = self.time()
        offset: int = self.fresh(TIME).get("utc_offset_min", 0)
        return None if time is None else time + 60 * offset

    def reading(self) -> Reading:
        """Everything that is fresh. `time` is when the power was read."""
        values: dict[str, Any] = {}
        for group in self._groups if self.han_active else ():
            values.update(self.fresh(group))
        values.pop("time", None)
        time = self.time(self._groups[POWER][1]) if self.live else None
        if time is not None:
            values["time"] = time
        return Reading(values)

    async def run(self) -> None:
        """Tell the outputs when values expire, whatever has become of the poller."""
        while True:
            await self.clock.sleep(TICK_MS)
            self.ticks += 1
            expired = [
                group for group, entry in self._groups.items() if self.clock.now() >= entry[2]
            ]
            for group in expired:
                del self._groups[group]
            if expired:
                self.publish()

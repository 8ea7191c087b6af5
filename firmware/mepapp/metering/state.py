"""What we know of the meter now. The poller writes it, and every output reads it."""

import asyncio
from array import array

from mep.formats import json_pieces
from mepapp.platform import log
from mepapp.platform.memory import has_room

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterable, Iterator
    from typing import Any, Protocol, TypedDict

    from mep.errors import MepError
    from mep.runtime import Clock
    from mepapp.plan import Meter
    from mepapp.settings.parts import FigureSettings

    Bar = tuple[int, int | None, int | None]  # its local start, and the Wh imported and exported

    class EarlierMeter(TypedDict):
        """A meter that has been replaced."""

        folder: str
        quarter: int  # this and the next are the numbers of its last records
        day: int
        shift: list[int]  # added to its import and export, they lead up to the present meter's

    class StoredHistory(Protocol):
        """What the outputs see of `mepapp.history.History`."""

        root: str  # in which each meter has its folder
        folder: str
        earlier: list[EarlierMeter]
        minutes: int
        filled: bool
        utc_offset: int

        @property
        def settings(self) -> FigureSettings: ...
        def time(self) -> int: ...
        def bars(self, kind: str) -> list[Bar]: ...


POWER = "power"
TIME = "time"
_EVENTS_KEPT = 10
_JSON_BYTES = 2500
TICK_MS = 500
POWER_LIFE_MS = 15_000 - 2 * TICK_MS  # so that outputs have dropped it within 15 s
RECENT_SLOTS = 120
RECENT_STEP_MS = 5000
_NO_DATA = -(1 << 30)  # the lowest small integer on a board


class State:
    """Groups of values, each with an expiry. What has expired is gone, not frozen."""

    def __init__(self, clock: "Clock") -> None:
        self.clock = clock
        self.version = 0  # rises when there is something new to show
        self.readings = 0  # power readings so far
        self.on_power: Callable[[], object] = bool  # hears of each before the figures and outputs
        self.rounds = 0  # looks at what has expired
        self.problem: MepError | None = None  # why the last cycle failed, if it did
        self.han_active = True  # the utility can switch every output off
        self.meter: Meter = {}
        self.recent: Recent | None = None  # where an output plots it
        self.history: StoredHistory | None = None  # once it has been opened for this meter
        self.spot_changes = 0  # rises when spot prices have been stored
        self.spot_changed_from = 0  # the oldest UTC quarter among them, until the history takes it
        self.events: list[dict[str, Any]] = []  # the latest few, oldest first
        self.event_count = 0
        self._message = ""
        self._json: list[bytes] = []  # until the next change or tick
        self._groups: dict[str, tuple[dict[str, Any], int, int]] = {}
        self._changed = asyncio.Event()
        self._stirred = asyncio.Event()

    def put(self, group: str, values: "dict[str, Any]", life_ms: int, age_ms: int = 0) -> None:
        read_at = self.clock.now() - age_ms
        self._groups[group] = values, read_at, read_at + life_ms
        self.readings += group == POWER
        self._json = []

    def keep_recent(self) -> None:
        self.recent = self.recent or Recent()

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
        """Never mix the values of two meters, or of two set-ups."""
        self._groups.clear()
        self._json = []
        self.meter, self.history = {}, None

    def publish(self) -> None:
        """Wake the outputs."""
        self.version += 1
        self._changed.set()
        self._changed.clear()
        self._stir()

    def _stir(self) -> None:
        self._json = []
        self._stirred.set()
        self._stirred.clear()

    async def pause(self, seen: "int | None") -> None:
        """Wait until the version is no longer `seen`, or for the next tick."""
        if self.version == seen:
            await self._stirred.wait()

    async def changed(self, seen: int) -> int:
        """Wait until the version is no longer `seen`, and return it."""
        while self.version == seen:
            await self._changed.wait()
        return self.version

    def fresh(self, group: str) -> "dict[str, Any]":
        entry = self._groups.get(group)
        return entry[0] if entry and self.clock.now() < entry[2] else {}

    def holds(self, group: str) -> bool:
        return group in self._groups

    def age_ms(self, group: str) -> int:
        return self.clock.now() - self._groups[group][1] if group in self._groups else 0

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

    def clocks_may_have_changed(self) -> bool:
        """Since the clock was read. They change only on a quarter of an hour."""
        return bool(self.fresh(TIME).get("time", 0) // 900 != (self.time() or 0) // 900)

    def local_time(self) -> "int | None":
        """Now on the meter's local clock, counted like UTC. None if it does not tell."""
        time = self.time()
        offset: int | None = self.fresh(TIME).get("utc_offset_min")
        return None if time is None or offset is None else time + 60 * offset

    def values(self) -> "dict[str, Any]":
        """The reading: everything that is fresh. `time` is when the power was read."""
        values = {}
        for part in reversed(self.parts()):
            values.update(part)
        if values["time"] is None:
            del values["time"]
        return values

    def parts(self) -> "list[dict[str, Any]]":
        """The same without a copy, for `formats.first`. None of them ever changes."""
        parts = [{"time": self.time(self._groups[POWER][1]) if self.live else None}]
        return parts + [self.fresh(group) for group in self._groups if self.han_active]

    def json(self) -> "Iterable[bytes]":
        """The reading in pieces, which may be gone through more than once.

        They are slow to make, so outputs that ask together share them, if the heap has room.
        """
        if self._json:
            return self._json
        pieces = _Pieces([{"no_data": self.reason}] + self.parts())
        self._json = list(pieces) if has_room(_JSON_BYTES) else []
        return self._json or pieces

    def drop_json(self) -> None:
        self._json = []

    async def run(self) -> None:
        """Tell the outputs when values expire, whatever has become of the poller."""
        while True:
            await self.clock.sleep(TICK_MS)
            self.rounds += 1
            expired = [
                group for group, entry in self._groups.items() if self.clock.now() >= entry[2]
            ]
            for group in expired:
                del self._groups[group]
            if expired:
                self.publish()
            self._stir()


class _Pieces:
    def __init__(self, parts: "list[dict[str, Any]]") -> None:
        self._parts = parts

    def __iter__(self) -> "Iterator[bytes]":
        return json_pieces(*self._parts)


class Recent:
    """The mean net power of each of the last steps, for plots. Import is positive."""

    def __init__(self) -> None:
        self._ring = array("i", [_NO_DATA] * RECENT_SLOTS)
        self._step = 0
        self._sum = self._samples = 0

    def add(self, now: int, watts: int) -> None:
        self._advance(now)
        self._sum += watts
        self._samples += 1
        mean = (self._sum + self._samples // 2) // self._samples
        self._ring[self._step % RECENT_SLOTS] = max(min(mean, -_NO_DATA - 1), _NO_DATA + 1)

    def values(self, now: int) -> "list[int | None]":
        """Oldest first, and None where there was no reading."""
        self._advance(now)
        ordered = (self._ring[(self._step + 1 + n) % RECENT_SLOTS] for n in range(RECENT_SLOTS))
        return [None if watts == _NO_DATA else watts for watts in ordered]

    def _advance(self, now: int) -> None:
        step = now // RECENT_STEP_MS
        if step != self._step:
            for skipped in range(min(step - self._step, RECENT_SLOTS)):
                self._ring[(step - skipped) % RECENT_SLOTS] = _NO_DATA
            self._step, self._sum, self._samples = step, 0, 0

"""Fetching from the load profile the few intervals that the plots rest on."""

from mep import BadTable, NotRecorded
from mep.history import data_set
from mep.tables import system

from .bars import COUNTS, HOUR, REGISTERS, Bars

TYPE_CHECKING = False
if TYPE_CHECKING:
    from mep import Reading
    from mep.description import Description
    from mep.history.profile import Profile

    from ..app import App

_LONGEST_FRAME = 240  # short enough to share a polling cycle with BT28
_CLOSING_S = 15  # for the meter to record an interval that has ended
_LATEST_S = 600  # after this long, an interval that is not there never will be
_LOOK_MS = 5000
_RETRY_MS = 30_000
# With nothing to draw plots, the last two midnights still give today's and yesterday's energy.
_FOR_THE_DAYS = (("days", 2),)
_FOR_PLOTS = _FOR_THE_DAYS + tuple((kind, COUNTS[kind]) for kind in ("hours", "days", "months"))


class Backfill:
    name = "plots"

    def __init__(self, app: "App") -> None:
        self._app = app
        self._state = app.state
        self._wanted = _FOR_PLOTS if app.web_port or app.settings["screen.type"] else _FOR_THE_DAYS
        self._profile: Profile | None = None
        self._saving_s = 0  # what daylight saving adds
        self._summer = 0  # at the last midnight that we looked up
        self._refreshed = self._latest = 0  # UTC
        self._repeated = 0, 0  # the times that the meter's clock goes through twice

    async def step(self) -> int:
        state, meter = self._state, self._app.meter
        if not (state.bars and self._profile):  # which the state drops when the meter changes
            await meter.consistently(self._begin)
        utc, local, bars = state.time(), state.local_time(), state.bars
        if utc is None or local is None or not bars:
            return _LOOK_MS
        self._notice_a_set_back(bars, utc)
        today = bars.number("days", utc, local)
        self._app.derived.days.recall(
            today, bars.registers("days", today), bars.registers("days", today - 1)
        )
        for kind, count in self._wanted:
            last = bars.number(kind, utc - _CLOSING_S, local - _CLOSING_S)
            marks = bars.marks[kind]
            for number in [n for n in marks if not last - COUNTS[kind] < n <= last]:
                del marks[number]
            for number in range(last - count + 1, last + 1):
                if number not in marks:
                    return await self._fetch(bars, kind, number, utc)
        return _LOOK_MS

    def _notice_a_set_back(self, bars: Bars, utc: int) -> None:
        """An hour that the clock runs through twice would be drawn as one very large hour."""
        if utc < self._latest - _LATEST_S:
            self._repeated = utc - utc % HOUR - bars.zone_s % HOUR, self._latest + HOUR
            for number in list(bars.marks["hours"]):
                if number * HOUR - bars.zone_s >= self._repeated[0]:
                    del bars.marks["hours"][number]
        self._latest = utc

    async def _begin(self, description: "Description") -> None:
        bt53 = await description.fields(system.BT53)
        if "time_zone_minutes" not in bt53:
            raise NotRecorded("the meter does not tell its time zone")
        profile = self._app.meter.profile(data_set=await _best_data_set(description))
        profile.longest = _LONGEST_FRAME
        self._refreshed = self._state.time() or 0
        await profile.open()
        self._saving_s = 60 * bt53["daylight_saving_minutes"]
        self._summer = self._state.fresh("time").get("daylight_saving", 0)
        self._profile = profile
        self._state.bars = Bars(self._state, 60 * bt53["time_zone_minutes"])

    async def _fetch(self, bars: Bars, kind: str, number: int, now: int) -> int:
        if kind == "hours":
            time = number * HOUR - bars.zone_s
            if self._repeated[0] <= time < self._repeated[1]:
                bars.marks[kind][number] = ()
                return 0
            interval = await self._at(time, now)
        else:
            time, interval = await self._at_midnight(bars.midnight(kind, number) - bars.zone_s, now)
        if interval is None and now - time < _LATEST_S:
            self._refreshed = 0
            return _RETRY_MS
        mark: tuple[int | None, ...] = ()
        if interval:
            offset = bars.zone_s + self._saving_s * interval["daylight_saving"]
            mark = (offset,) + tuple(interval.get(name) for name in REGISTERS)
        bars.marks[kind][number] = mark
        return 0

    async def _at_midnight(self, standard: int, now: int) -> "tuple[int, Reading | None]":
        """Only the interval itself can say whether that midnight was in summer time."""
        likelier = standard - self._saving_s * self._summer
        for summer in (self._summer, 1 - self._summer):
            time = standard - self._saving_s * summer
            interval = await self._at(time, now) if time <= now else None
            if interval and (interval["daylight_saving"] == summer or not self._saving_s):
                self._summer = summer
                return time, interval
        return likelier, None

    async def _at(self, time: int, now: int) -> "Reading | None":
        profile = self._profile
        assert profile
        try:
            if time + _CLOSING_S > self._refreshed:
                await profile.refresh()
                self._refreshed = now
            return await profile.at(time) or _standstill(*await profile.beside(time))
        except BadTable:
            self._profile = None  # it was reset or reprogrammed
            raise


def _standstill(before: "Reading | None", after: "Reading | None") -> "Reading | None":
    """A long power cut leaves a gap. If the registers are the same on both sides, they stood so."""
    if before and after and all(before.get(name) == after.get(name) for name in REGISTERS):
        return after
    return None


async def _best_data_set(description: "Description") -> int:
    """The first that logs energy on the hour, or failing that, at all."""
    fallback = 0
    for number in range(1, await data_set.count(description) + 1):
        try:
            shape = await data_set.find(description, number)
        except NotRecorded:
            continue
        if REGISTERS[0] in shape.names():
            if HOUR % shape.interval_s == 0:
                return number
            fallback = fallback or number
    if not fallback:
        raise NotRecorded("the meter's load profile has no energy channel")
    return fallback

"""The month's peaks. Each day's is stored, so that it outlives the day's quarters."""

import binascii

from mepapp.figures import moved
from mepapp.figures.heading import Peak
from mepapp.figures.localtime import at_minute, on_day

from . import DAY_MINUTES, QUARTER
from .archive import Archive, first_of_month, name_days
from .intervals import intervals
from .series import Series

TYPE_CHECKING = False
if TYPE_CHECKING:
    from mepapp.figures.heading import Heading

    from . import History
    from .intervals import Interval

    Highest = tuple[int, int]  # a period's mean watts and its first UTC quarter, or _NONE

_NONE = (-1, 0)
_HAS_GAPS = 15  # in a record, in the place of an offset
_CHECKS = 512  # a stored peak has one of so many numbers, which follows from its settings


async def update_peaks(history: "History", heading: "Heading") -> None:
    settings, today = history.settings["peak"], history.today()
    if history.filled and history.joined and history.minutes <= settings["minutes"]:
        peaks, first = _DailyPeaks(history, heading), first_of_month(today)
        for day in range(max(min(history.peaks_from, today), first), today + 1):
            await peaks.update(day, today)
            if day < today:
                history.peaks_from = day + 1
                history.give_way()
        tops: list[list[Highest]] = [[], []]
        incomplete = []
        for day in range(first, today + 1):
            highest, whole = peaks.stored(day)
            for top, new in zip(tops, highest):
                top[:] = sorted(top + [new] * (new != _NONE))[-settings["days"] :]
            if not whole:
                incomplete.append(day)
        heading.peaks = [_mean(top, new, settings["days"]) for top, new in zip(tops, highest)]
        heading.day = today
        history.notes.pop("peaks", None)
        if incomplete:
            history.notes["peaks"] = (
                f"may be too low: the history has gaps on {name_days(incomplete)}"
            )
        history.figures.refresh(True)
    elif history.minutes <= settings["minutes"]:
        history.notes["peaks"] = "the history is still being read"
    history.peaks_from = 0


class _DailyPeaks:
    def __init__(self, history: "History", heading: "Heading") -> None:
        store, settings = history.figures.store(), history.settings["peak"]
        self._history = history
        self._heading = heading
        self._archive = Archive(history)
        self._series = Series(str(store.folder), "day_peaks-")
        self._long: list[int] = store.load("clock", {"version": 1, "long": []})["long"]
        self._period, self._window = settings["minutes"], settings["window"]
        self._checks = [
            binascii.crc32(str(rule).encode()) % _CHECKS
            for rule in (self._period, (self._period, self._window))
        ]

    def stored(self, day: int) -> "tuple[list[Highest], bool]":
        """The highest period at any time and within the window, and whether none was missing."""
        record, highest = self._series.get(day), [_NONE, _NONE]
        whole = bool(record and record[0] != _HAS_GAPS)
        for kind, number in enumerate(record[1:] if record else ()):
            if number is None or number % _CHECKS != self._checks[kind]:
                whole = False
            elif number >= _CHECKS:
                watts, quarter = divmod(number // _CHECKS, 256)
                highest[kind] = watts, _earliest_quarter(day) + quarter
        return highest, whole

    async def update(self, day: int, today: int) -> None:
        before, was_whole = self.stored(day)
        if was_whole and day < today - 1 and self._series.get(day + 1):
            return
        highest, whole = await self._find(day, day == today)
        if not whole:  # what we found while the quarters were there still holds
            highest = [max(old, new) for old, new in zip(before, highest)]
        if (highest, whole) != (before, was_whole):
            any_time, in_window = [
                check
                + (0 if watts < 0 else _CHECKS * (256 * watts + start - _earliest_quarter(day)))
                for (watts, start), check in zip(highest, self._checks)
            ]
            if self._history.place["limited"]:
                await self._history.turn()
            self._series.put({day: (0 if whole else _HAS_GAPS, any_time, in_window)})
            self._history.end_turn()

    async def _find(self, day: int, running: bool) -> "tuple[list[Highest], bool]":
        period, counts = self._period, on_day(self._window, day)
        highest, whole = [_NONE, _NONE], True
        start = summed = wh = reached = 0
        for interval in intervals(self._history, self._archive, day):
            await self._history.state.clock.sleep(0)
            minute, taken = interval.local % DAY_MINUTES, interval.taken
            whole = whole and bool(reached or not minute)
            reached = minute + interval.minutes
            if minute % period == 0:
                start, summed, wh = interval.first, 0, 0
            if taken is None or minute % period + interval.minutes > period:
                whole = whole and taken == 0
            elif self._is_overlong(interval, taken):
                whole = False
            elif interval.first == start + summed // QUARTER:
                summed, wh = summed + interval.minutes, wh + taken
                inside = counts and at_minute(self._window, minute - minute % period)
                for kind in range(1 + inside) if summed == period else ():
                    highest[kind] = max(highest[kind], (wh * 60 // period, start))
            if running and reached % period == 0:
                self._heading.period_start = interval.last, interval.end[1]
        if running:  # whose last interval may be yet to come
            now = (self._history.now() + self._history.utc_offset) % DAY_MINUTES
            return highest, whole and reached > now - 2 * self._history.minutes
        return highest, whole and reached == DAY_MINUTES

    def _is_overlong(self, interval: "Interval", taken: int) -> bool:
        """Whether the clock was set by an unknown amount in it, and its energy stands out."""
        if not any(interval.first * QUARTER < end <= interval.last * QUARTER for end in self._long):
            return False
        most, length = 0, interval.last - interval.first
        for first in (interval.first - length, interval.last):
            start, end = self._archive.quarter(first), self._archive.quarter(first + length)
            if start and end:
                most = max(most, moved(start[1], end[1], self._history.meter["rollover"]) or 0)
        return taken > most + most // 50


def _earliest_quarter(day: int) -> int:
    """Before that day begins in any time zone."""
    return day * 96 - 60


def _mean(days: "list[Highest]", today: "Highest", count: int) -> "Peak | None":
    if not days:
        return None
    mean = (sum([watts for watts, _ in days]) + len(days) // 2) // len(days)
    limit = today[0] if today in days else days[0][0] if len(days) == count else mean
    return Peak(mean, 60 * QUARTER * days[-1][1], limit)

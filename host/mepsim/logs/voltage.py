"""Watching the voltages for sags, swells, lost phases and unbalance."""

import struct
from collections.abc import Iterator
from dataclasses import dataclass

from mepsim.household import NOMINAL_VOLTS, Instant
from mepsim.logs.alarms import Alarm
from mepsim.logs.events import EventCode
from mepsim.logs.journal import Journal
from mepsim.logs.quality import PHASE_LOSSES, SAGS, SECOND_SAGS, SWELLS, Quality, Tally
from mepsim.model import Model
from mepsim.protocol import et
from mepsim.tables.registry import Registry

PERCENT = NOMINAL_VOLTS * 10  # of the rated voltage, in millivolts
RATED = 100 * PERCENT
ET04, PHASE_LOSS_AT = et(4), 111
ET55, UNBALANCE_AT = et(55), 119  # one further on Gen 4
UNBALANCE = struct.Struct("<2H4B")
MAX_VOLTS = 0xFFFF >> 2  # what fits an event's argument
BROKEN_CONDUCTOR, ZERO_FAULT = "broken conductor", "zero fault"

Condition = tuple[Tally | str, int]  # its kind, and the phase from 0


@dataclass(slots=True)
class Episode:
    extreme: int  # millivolts
    seconds: int = 0
    recorded: bool = False


class Monitor:
    def __init__(self, model: Model, tables: Registry, quality: Quality, journal: Journal) -> None:
        self._model = model
        self._tables = tables
        self._quality = quality
        self._journal = journal
        self._episodes: dict[Condition, Episode] = {}

    def sample(self, seconds: int = 0) -> None:
        """Look at the supply, `seconds` after the last look."""
        model = self._model
        supply, ratio = model.supply, model.profile.vt_ratio
        self._quality.frequency(model.utc, supply.millihertz)
        if not self._episodes and self._healthy(supply):
            return
        voltages = {n - 1: supply.phases[n - 1].millivolts // ratio for n in model.profile.phases}
        present = dict(self._conditions(voltages))
        for condition in [known for known in self._episodes if known not in present]:
            self._end(condition)
        for episode in self._episodes.values():
            episode.seconds += seconds
        for condition, needed in present.items():
            self._follow(condition, voltages[condition[1]], needed)

    def lose_power(self) -> None:
        for condition in list(self._episodes):
            self._end(condition)

    def _healthy(self, supply: Instant) -> bool:
        """Whether the voltages are clear of every limit, as they nearly always are."""
        profile, tables = self._model.profile, self._tables.defined
        millivolts = sorted([supply.phases[n - 1].millivolts for n in profile.phases])
        low, high = millivolts[0] // profile.vt_ratio, millivolts[-1] // profile.vt_ratio
        margin = self._quality.tolerance * PERCENT
        if not RATED - margin <= low <= high <= RATED + margin:
            return False
        if low < tables[ET04].data[PHASE_LOSS_AT] * PERCENT:
            return False
        if not profile.since(3, 60):
            return True
        limits = UNBALANCE.unpack_from(tables[ET55].data, UNBALANCE_AT + profile.since(4, 0))
        _, _, upper, _, _, fluctuation = limits
        far_from_half = 100 * low > high * (51 + fluctuation)  # a broken conductor gives 50%
        return bool(far_from_half and high < upper * PERCENT)

    def _conditions(self, voltages: dict[int, int]) -> Iterator[tuple[Condition, int]]:
        """What is wrong now, each with the seconds for which it must last."""
        for tally, sign in ((SAGS, -1), (SECOND_SAGS, -1), (SWELLS, 1)):
            percent, seconds = self._quality.thresholds(tally)
            for index, millivolts in voltages.items():
                if sign * (millivolts - RATED) > percent * PERCENT:
                    yield (tally, index), seconds
        et04, et55 = self._tables.defined[ET04].data, self._tables.defined[ET55].data
        shift = self._model.profile.since(4, 0)
        least = et04[PHASE_LOSS_AT] * PERCENT
        lost = [index for index, millivolts in voltages.items() if millivolts < least]
        for index in lost:
            yield (PHASE_LOSSES, index), struct.unpack_from("<H", et55, 78 + shift)[0]
        if len(voltages) == 3 and not lost and self._model.profile.since(3, 60):
            limits = UNBALANCE.unpack_from(et55, UNBALANCE_AT + shift)
            yield from _unbalance(sorted(value / PERCENT for value in voltages.values()), *limits)

    def _follow(self, condition: Condition, millivolts: int, needed: int) -> None:
        kind, index = condition
        episode = self._episodes.setdefault(condition, Episode(millivolts))
        episode.extreme = (max if kind is SWELLS else min)(episode.extreme, millivolts)
        if not episode.recorded and episode.seconds >= needed:
            episode.recorded = True
            self._begin(condition)
        if episode.recorded and isinstance(kind, Tally):
            self._quality.extreme(kind, index, episode.extreme)

    def _begin(self, condition: Condition) -> None:
        kind, index = condition
        if not isinstance(kind, Tally):
            self._journal.announce(Alarm.UNBALANCED_VOLTAGE, EventCode.UNBALANCED_VOLTAGE)
            return
        self._quality.count(kind, index, self._model.utc)
        if kind is PHASE_LOSSES:
            self._quality.lost_phases(self._mask(kind))
            self._journal.announce(Alarm.PHASE_LOSS, EventCode.PHASE_LOSS, self._mask(kind))
        elif kind is not SECOND_SAGS:
            self._announce_quality()

    def _end(self, condition: Condition) -> None:
        kind, index = condition
        episode = self._episodes.pop(condition)
        if kind is PHASE_LOSSES:
            self._quality.lost_phases(self._mask(PHASE_LOSSES))
        elif episode.recorded and kind in (SAGS, SWELLS):
            self._announce_quality()
            code = EventCode.SAG_VOLTAGE if kind is SAGS else EventCode.SWELL_VOLTAGE
            self._journal.log(code, min(max(episode.extreme // 1000, 0), MAX_VOLTS) << 2 | index)

    def _announce_quality(self) -> None:
        state = self._mask(SAGS) | self._mask(SWELLS) << 3
        self._journal.announce(Alarm.POWER_QUALITY, EventCode.POWER_QUALITY, state)

    def _mask(self, tally: Tally) -> int:
        """A bit for each phase on which a recorded event of this kind is under way."""
        episodes = self._episodes.items()
        return sum(it.recorded << index for (kind, index), it in episodes if kind is tally)


def _unbalance(
    percents: list[float],
    broken_seconds: int,
    zero_seconds: int,
    upper: int,
    lower: int,
    lowest: int,
    fluctuation: int,
) -> Iterator[tuple[Condition, int]]:
    """Judge three voltages, in rising order, by ET55's limits."""
    *others, top = percents
    if lower <= top <= upper:
        if all(abs(other - top / 2) <= top * fluctuation / 100 for other in others):
            yield (BROKEN_CONDUCTOR, 0), broken_seconds
    elif zero_seconds and top >= upper:
        rest = [other for other in others if other < upper]
        if rest and all(lowest <= other <= lower for other in rest):
            yield (ZERO_FAULT, 0), zero_seconds

"""The billing registers: energy by tariff, outages and maximum demand."""

from collections import Counter
from typing import NamedTuple

from mepsim import sources
from mepsim.clock import HOUR, MINUTE
from mepsim.household import Instant, quadrant
from mepsim.profile import MAX_TARIFFS, Profile

DEMAND_INTERVAL = 15 * MINUTE
EARLIER_DEMAND_RESETS = 3  # as if a few billing periods had passed


class Peak(NamedTuple):
    """A maximum demand, when its interval ended, and the present values of that moment."""

    demand: int
    utc: int
    coincident: dict[int, int]


class Registers:
    """Energy is kept exactly, in primary-side watt-seconds. A tariff of None is the total."""

    def __init__(self, profile: Profile) -> None:
        self.outage_count = 0
        self.outage_seconds = 0
        self.peaks: dict[tuple[int, int | None], Peak] = {}  # by source and tariff
        self.past_peaks: Counter[tuple[int, int | None]] = Counter()  # summed at each reset
        self.demand_resets = EARLIER_DEMAND_RESETS
        self.season = 0
        self._energy: list[Counter[int]] = [Counter() for _ in range(MAX_TARIFFS)]
        for source, watt_hours in (
            (sources.IMPORT_WH, profile.import_wh),
            (sources.EXPORT_WH, profile.export_wh),
            (sources.IMPORT_VARH, profile.import_varh),
            (sources.EXPORT_VARH, profile.export_varh),
            (sources.QUADRANT_VARH[0], profile.import_varh),
            (sources.QUADRANT_VARH[3], profile.export_varh),
        ):
            self._spread(source, watt_hours * HOUR, profile.tariffs)
        self._interval_start = self._totals()

    def _spread(self, source: int, energy: int, tariffs: int) -> None:
        """Give each tariff a different share, so that no two can be mistaken for each other."""
        for tariff in range(tariffs):
            share = energy if tariff == tariffs - 1 else energy * 3 // 5
            self._energy[tariff][source] = share
            energy -= share

    def _stored(self, source: int, tariff: int | None = None) -> int:
        if tariff is None:
            return sum(energy.get(source, 0) for energy in self._energy)
        return self._energy[tariff].get(source, 0)

    def _totals(self) -> dict[int, int]:
        return {source: self._stored(source) for source in sources.DEMAND_SUMMATION.values()}

    def integrate(self, supply: Instant, seconds: int, tariff: int) -> None:
        energy = self._energy[tariff]
        watts, vars_ = supply.watts, supply.vars
        energy[sources.IMPORT_WH if watts >= 0 else sources.EXPORT_WH] += abs(watts) * seconds
        energy[sources.IMPORT_VARH if vars_ >= 0 else sources.EXPORT_VARH] += abs(vars_) * seconds
        where = quadrant(watts, vars_)
        energy[sources.QUADRANT_VARH[where]] += abs(vars_) * seconds
        energy[sources.QUADRANT_VAH[where]] += supply.volt_amperes * seconds

    def summation(self, profile: Profile, source: int, tariff: int | None = None) -> int:
        """A register as BT23 holds it: in the meter's energy unit, and rolled over."""
        match source:
            case sources.OUTAGE_SECONDS:
                return self.outage_seconds if tariff is None else 0
            case sources.OUTAGE_COUNT:
                return self.outage_count if tariff is None else 0
            case sources.SUM_WH | sources.NET_WH:
                imported = self._stored(sources.IMPORT_WH, tariff)
                exported = self._stored(sources.EXPORT_WH, tariff)
                energy = imported + (exported if source == sources.SUM_WH else -exported)
            case _:
                energy = self._stored(source, tariff)
        return max(energy, 0) // HOUR % profile.rollover_wh // profile.energy_unit

    def present_demand(self, source: int) -> int:
        """The interval's energy so far, as a mean power over the whole interval."""
        summation = sources.DEMAND_SUMMATION[source]
        return (self._stored(summation) - self._interval_start[summation]) // DEMAND_INTERVAL

    def reset_demand(self) -> None:
        """End a billing period: its maxima join the cumulative demands and start again."""
        self.past_peaks.update({key: peak.demand for key, peak in self.peaks.items()})
        self.peaks.clear()
        self.demand_resets += 1

    def close_interval(self, profile: Profile, utc: int, tariff: int, now: dict[int, int]) -> None:
        for source in profile.demands:
            peak = Peak(self.present_demand(source), utc, now)
            for key in ((source, None), (source, tariff)):
                if key not in self.peaks or peak.demand > self.peaks[key].demand:
                    self.peaks[key] = peak
        self._interval_start = self._totals()

"""The billing registers: energy by tariff, outages and maximum demand."""

from collections import Counter, defaultdict
from collections.abc import Callable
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
        self._energy: dict[int | None, defaultdict[int, int]] = {
            tariff: defaultdict(int) for tariff in (None, *range(MAX_TARIFFS))
        }
        for source, watt_hours in (
            (sources.IMPORT_WH, profile.import_wh),
            (sources.EXPORT_WH, profile.export_wh),
            (sources.IMPORT_VARH, profile.import_varh),
            (sources.EXPORT_VARH, profile.export_varh),
            (sources.QUADRANT_VARH[0], profile.import_varh),
            (sources.QUADRANT_VARH[3], profile.export_varh),
        ):
            self._spread(source, watt_hours * HOUR, profile.tariffs)
        self._interval_start = self._energy[None].copy()

    def _spread(self, source: int, energy: int, tariffs: int) -> None:
        """Give each tariff a different share, so that no two can be mistaken for each other."""
        self._energy[None][source] = energy
        for tariff in range(tariffs):
            share = energy if tariff == tariffs - 1 else energy * 3 // 5
            self._energy[tariff][source] = share
            energy -= share

    def integrate(self, supply: Instant, seconds: int, tariff: int) -> None:
        watts, vars_ = supply.watts, supply.vars
        active = sources.IMPORT_WH if watts >= 0 else sources.EXPORT_WH
        reactive = sources.IMPORT_VARH if vars_ >= 0 else sources.EXPORT_VARH
        where = quadrant(watts, vars_)
        watt_seconds, var_seconds = abs(watts) * seconds, abs(vars_) * seconds
        for energy in (self._energy[tariff], self._energy[None]):
            energy[active] += watt_seconds
            energy[reactive] += var_seconds
            energy[sources.QUADRANT_VARH[where]] += var_seconds
            energy[sources.QUADRANT_VAH[where]] += supply.volt_amperes * seconds

    def summation(self, profile: Profile, source: int, tariff: int | None = None) -> int:
        """A register as BT23 holds it: in the meter's energy unit, and rolled over."""
        stored = self._energy[tariff]
        match source:
            case sources.OUTAGE_SECONDS:
                unit = 1 if profile.since(2, 10) else 60  # firmware 2.0 counts minutes
                return self.outage_seconds // unit if tariff is None else 0
            case sources.OUTAGE_COUNT:
                return self.outage_count if tariff is None else 0
            case sources.SUM_WH | sources.NET_WH:
                imported, exported = stored[sources.IMPORT_WH], stored[sources.EXPORT_WH]
                energy = imported + (exported if source == sources.SUM_WH else -exported)
            case _:
                energy = stored[source]
        return energy // HOUR % profile.rollover_wh // profile.energy_unit if energy > 0 else 0

    def present_demand(self, source: int) -> int:
        """The interval's energy so far, as a mean power over the whole interval."""
        summation = sources.DEMAND_SUMMATION[source]
        return (self._energy[None][summation] - self._interval_start[summation]) // DEMAND_INTERVAL

    def reset_demand(self) -> None:
        """End a billing period: its maxima join the cumulative demands and start again."""
        self.past_peaks.update({key: peak.demand for key, peak in self.peaks.items()})
        self.peaks.clear()
        self.demand_resets += 1

    def close_interval(
        self, profile: Profile, utc: int, tariff: int, measure: Callable[[], dict[int, int]]
    ) -> dict[int, int]:
        """End a demand interval, and return its demands. A new peak keeps the present values."""
        demands = {source: self.present_demand(source) for source in profile.demands}
        beaten = [
            (key, demand)
            for source, demand in demands.items()
            for key in ((source, None), (source, tariff))
            if key not in self.peaks or demand > self.peaks[key].demand
        ]
        coincident = measure() if beaten and profile.coincidents else {}
        for key, demand in beaten:
            self.peaks[key] = Peak(demand, utc, coincident)
        self._interval_start = self._energy[None].copy()
        return demands

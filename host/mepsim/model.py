"""The measuring half of the meter: its clock, its household and its registers."""

from collections.abc import Callable

from mepsim import clock
from mepsim.household import Household, Instant
from mepsim.present import measure
from mepsim.profile import Profile
from mepsim.registers import DEMAND_INTERVAL, Registers

# Far from its target the model takes long steps: (seconds still to go, step).
STRIDES = ((2 * clock.DAY, DEMAND_INTERVAL), (5 * clock.MINUTE, clock.MINUTE), (0, 1))


class Model:
    def __init__(self, profile: Profile, utc: int, seed: int) -> None:
        self.profile = profile
        self.utc = utc
        self.household = Household(profile, seed)
        self.registers = Registers(profile)
        self.dark_until = utc  # the end of the latest power cut
        self.on_tick: list[Callable[[int, int], None]] = []

    @property
    def supply(self) -> Instant:
        return self.household.at(self.utc)

    @property
    def tariff(self) -> int:
        """The tariff in force, from 0."""
        return clock.tariff(self.profile, self.utc)

    def present_values(self) -> dict[int, int]:
        """Values by source ID. A source that is left out reads as zero."""
        return measure(self.profile, self.supply, self.household.at(self.utc - 1))

    def run_to(self, utc: int) -> None:
        while self.utc < utc:
            stride = next(step for distance, step in STRIDES if utc - self.utc > distance)
            seconds = stride - self.utc % stride
            if self.utc < self.dark_until:
                seconds = min(seconds, self.dark_until - self.utc)
            self._step(seconds)

    def _step(self, seconds: int) -> None:
        tariff = self.tariff
        if self.utc < self.dark_until:
            self.registers.outage_seconds += seconds
        else:
            self.registers.integrate(self.supply, seconds, tariff)
        self.utc += seconds
        if self.utc % DEMAND_INTERVAL == 0:
            coincident = self.present_values() if self.profile.coincidents else {}
            self.registers.close_interval(self.profile, self.utc, tariff, coincident)
        for hook in self.on_tick:
            hook(self.utc, seconds)

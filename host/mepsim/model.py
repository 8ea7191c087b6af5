"""The measuring half of the meter: its clock, its household and its registers."""

import math
from collections.abc import Callable

from mepsim import clock
from mepsim.household import Household, Instant
from mepsim.present import measure
from mepsim.profile import Profile
from mepsim.registers import DEMAND_INTERVAL, Registers

# Further than this from its target, the model takes steps of a demand interval, or of a minute.
FAR, NEAR = 2 * clock.DAY, 5 * clock.MINUTE


class Model:
    def __init__(self, profile: Profile, utc: int, seed: int) -> None:
        self.profile = profile
        self.utc = utc
        self.household = Household(profile, seed)
        self.registers = Registers(profile)
        self.dark_until = utc  # the end of the latest power cut
        self.hurrying = False  # take the longest steps, however near the target is
        self.held_tariff: int | None = None  # overrides the calendar's
        self.tier_drive = 0  # BT55's account of what decides the tariff
        self.previous_demands: dict[int, int] = {}  # by source
        self.on_tick: list[Callable[[int, int], None]] = []

    @property
    def supply(self) -> Instant:
        return self.household.at(self.utc)

    @property
    def tariff(self) -> int:
        """The tariff in force, from 0."""
        if self.held_tariff is not None:
            return self.held_tariff
        return clock.tariff(self.profile, self.utc)

    def present_values(self) -> dict[int, int]:
        """Values by source ID. A source that is left out reads as zero."""
        return measure(self.profile, self.supply, self.household.at(self.utc - 1))

    def run_to(self, utc: int) -> None:
        while self.utc < utc:
            stride = self._stride(utc - self.utc)
            seconds = min(stride - self.utc % stride, utc - self.utc)
            if self.utc < self.dark_until:
                seconds = min(seconds, self.dark_until - self.utc)
            self._step(seconds)

    def shift(self, seconds: int) -> None:
        """Move the clock while no time passes. Leaving a demand interval ends it."""
        tariff, before = self.tariff, self.utc
        self.utc += seconds
        self.dark_until += seconds
        if self.utc // DEMAND_INTERVAL != before // DEMAND_INTERVAL:
            self._close_demand_interval(tariff)

    def _stride(self, to_go: int) -> int:
        if self.hurrying or to_go > FAR:
            return math.gcd(DEMAND_INTERVAL, self.profile.logging_minutes * clock.MINUTE)
        return clock.MINUTE if to_go > NEAR else 1

    def _step(self, seconds: int) -> None:
        tariff = self.tariff
        if self.utc < self.dark_until:
            self.registers.outage_seconds += seconds
        else:
            self.registers.integrate(self.supply, seconds, tariff)
        self.utc += seconds
        if self.utc % DEMAND_INTERVAL == 0:
            self._close_demand_interval(tariff)
        for hook in self.on_tick:
            hook(self.utc, seconds)

    def _close_demand_interval(self, tariff: int) -> None:
        self.previous_demands = self.registers.close_interval(
            self.profile, self.utc, tariff, self.present_values
        )

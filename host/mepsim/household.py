"""A household with solar panels: what there is to measure at any second."""

import math
from functools import lru_cache
from random import Random
from typing import NamedTuple

from mepsim.clock import DAY, HOUR, MINUTE, standard_time
from mepsim.profile import Profile

NOMINAL_VOLTS = 230
NOMINAL_HERTZ = 50
SAG_VOLTS_PER_WATT = 0.0015
STANDBY_WATTS = (140, 75, 55)  # on L1, L2, L3
SOLAR_PEAK_WATTS = 3600
SOLAR_PHASE = 2  # one string inverter, so one phase can export while the others import
SUNRISE, SUNSET = 5, 20  # hours of standard time
NOISE_SIZE = 4093  # a prime, so that no pattern lines up with the clock


class Appliance(NamedTuple):
    phase: int
    watts: int
    vars: int
    minutes: int  # how long it runs
    chance: float  # the share of that time for which it is on
    hours: range = range(24)


APPLIANCES = {
    "fridge": Appliance(1, 95, 70, 17, 0.45),
    "kettle": Appliance(1, 1900, 0, 3, 0.04, range(6, 22)),
    "lights": Appliance(2, 180, -60, 45, 0.9, range(17, 23)),
    "washing machine": Appliance(2, 1400, 380, 50, 0.1, range(8, 21)),
    "heat pump": Appliance(3, 850, 420, 23, 0.35),
    "oven": Appliance(3, 2300, 0, 35, 0.5, range(17, 19)),
}

# For each hour, the appliances that may run in it, with their channels of noise
IN_USE = [
    [(channel, item) for channel, item in enumerate(APPLIANCES.values(), 10) if hour in item.hours]
    for hour in range(24)
]
STANDBY = [complex(watts, -0.8 * watts) for watts in STANDBY_WATTS]

HOLDABLE = (
    "frequency_hz",
    *(f"voltage_l{n}_v" for n in (1, 2, 3)),
    *(f"power_l{n}_w" for n in (1, 2, 3)),
    *(f"reactive_power_l{n}_var" for n in (1, 2, 3)),
)


class Phase(NamedTuple):
    """One phase, on the primary side of any transformers. Import is positive."""

    millivolts: int = 0
    watts: int = 0
    vars: int = 0

    @property
    def volt_amperes(self) -> float:
        return math.hypot(self.watts, self.vars)

    @property
    def milliamps(self) -> int:
        return round(self.volt_amperes * 1e6 / self.millivolts) if self.millivolts else 0

    @property
    def cosine(self) -> int:
        """The power factor in thousandths, negative on export."""
        if not self.volt_amperes:
            return 1000 if self.millivolts else 0
        return round(1000 * self.watts / self.volt_amperes)

    @property
    def sine(self) -> int:
        return round(1000 * self.vars / self.volt_amperes) if self.vars else 0


class Instant(NamedTuple):
    """The supply during one second. Totals are net across the phases."""

    phases: tuple[Phase, ...]  # always three; an absent one is all zeros
    millihertz: int
    watts: int
    vars: int
    volt_amperes: int


@lru_cache(maxsize=4)
def _noise(seed: int) -> tuple[float, ...]:
    random = Random(f"household {seed}")
    return tuple(random.random() for _ in range(NOISE_SIZE))


class Household:
    """A pure function of the seed and the time, except for what is held or disturbed."""

    def __init__(self, profile: Profile, seed: int) -> None:
        self.seed = seed
        self._noise = _noise(seed)
        self._held: dict[str, float] = {}
        self._disturbed: dict[int, float] = {}
        self._profile = profile
        self.at = lru_cache(maxsize=4)(self._instant)
        self._loads_in = lru_cache(maxsize=2)(self._loads)

    def connect(self, profile: Profile) -> None:
        """Move to another meter's phases and scale."""
        self._profile = profile
        self._loads_in.cache_clear()
        self.at.cache_clear()

    def hold(self, **values: float) -> None:
        """Fix values from the present second on, such as `voltage_l1_v=230.5, power_l2_w=-800`.

        The names are those of `HOLDABLE`. Powers are negative on export.
        """
        if unknown := sorted(values.keys() - HOLDABLE):
            raise ValueError(f"cannot hold {unknown[0]}: choose from {', '.join(HOLDABLE)}")
        self._held.update(values)
        self.at.cache_clear()

    def release(self) -> None:
        """Let every held value move again."""
        self._held.clear()
        self.at.cache_clear()

    def disturb(self, phase: int, volts: float | None) -> None:
        """Force the voltage at a phase's terminal, over any held value. None ends that."""
        if volts is None:
            self._disturbed.pop(phase, None)
        else:
            self._disturbed[phase] = volts
        self.at.cache_clear()

    def _chance(self, channel: int, step: int) -> float:
        """A repeatable number from 0 to 1. Each channel walks the noise at its own stride."""
        return self._noise[(step * (2 * channel + 1) + 311 * channel) % NOISE_SIZE]

    def _loads(self, minute: int) -> list[complex]:
        """Each phase's power during a minute of standard time, as watts + j vars."""
        hour = minute * MINUTE % DAY / HOUR
        loads = STANDBY.copy()
        for channel, item in IN_USE[int(hour)]:
            if self._chance(channel, minute // item.minutes) < item.chance:
                loads[item.phase - 1] += complex(item.watts, item.vars)
        if SUNRISE < hour < SUNSET:
            sun = math.sin(math.pi * (hour - SUNRISE) / (SUNSET - SUNRISE)) ** 2
            haze = 1 - 0.4 * self._chance(20, minute // 4) ** 2
            loads[SOLAR_PHASE - 1] -= SOLAR_PEAK_WATTS * sun * haze
        wired = self._profile.phases
        for number in (1, 2, 3):
            if number not in wired:
                loads[wired[0] - 1] += loads[number - 1]
        return loads

    def _phase(self, number: int, load: complex, utc: int) -> Phase:
        profile = self._profile
        if number not in profile.phases:
            return Phase()
        load *= 0.97 + 0.06 * self._chance(number, utc)
        volts = NOMINAL_VOLTS - load.real * SAG_VOLTS_PER_WATT + self._chance(3 + number, utc) - 0.5
        volts *= profile.vt_ratio
        watts, vars_ = load.real * profile.load_scale, load.imag * profile.load_scale
        if held := self._held:
            volts = held.get(f"voltage_l{number}_v", volts)
            watts = held.get(f"power_l{number}_w", watts)
            vars_ = held.get(f"reactive_power_l{number}_var", vars_)
        if number in self._disturbed:
            volts = self._disturbed[number] * profile.vt_ratio
        return Phase(round(volts * 1000), round(watts), round(vars_))

    def _instant(self, utc: int) -> Instant:
        loads = self._loads_in(standard_time(self._profile, utc) // MINUTE)
        l1 = self._phase(1, loads[0], utc)
        l2 = self._phase(2, loads[1], utc)
        l3 = self._phase(3, loads[2], utc)
        hertz = NOMINAL_HERTZ + 0.04 * math.sin(utc / 47) + 0.01 * (self._chance(7, utc) - 0.5)
        return Instant(
            (l1, l2, l3),
            round(1000 * self._held.get("frequency_hz", hertz)),
            l1.watts + l2.watts + l3.watts,
            l1.vars + l2.vars + l3.vars,
            round(l1.volt_amperes + l2.volt_amperes + l3.volt_amperes),
        )


def quadrant(watts: int, vars_: int) -> int:
    """The quadrant of a power, from 0: anticlockwise from import of both kinds."""
    if vars_ >= 0:
        return 0 if watts >= 0 else 1
    return 3 if watts >= 0 else 2

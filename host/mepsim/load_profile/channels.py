"""What a channel logs, by its extended source ID (ETSI A.14.2)."""

from collections.abc import Callable
from enum import Enum, auto
from functools import cache
from typing import NamedTuple

from mepsim import sources
from mepsim.model import Model
from mepsim.profile import MAX_TARIFFS
from mepsim.registers import DEMAND_INTERVAL

TIER_SOURCES = range(29, 73)  # BT23's first eleven summations, for each of four tiers
PRESENT_DEMANDS, PREVIOUS_DEMANDS = range(88, 96), range(96, 104)
TIME_ADJUSTMENT = 201
MAXIMUM_DEMANDS = range(0x2800, 0x2880)  # the last two nibbles are the demand and the tier
QUADRANT_ENERGIES = range(0x3000, 0x3040)  # here they are the quadrant and the tier
MBUS_SOURCES = range(0x4000, 0x4500)


class Kind(Enum):
    REGISTER = auto()  # keeps its value through an outage
    PRESENT = auto()
    MBUS = auto()
    ADJUSTMENT = auto()


class Channel(NamedTuple):
    source: int
    kind: Kind
    register: Callable[[Model], int] = lambda _: 0


@cache
def channel(source: int) -> Channel:
    """ValueError for a source that the emulator does not measure."""
    if source in sources.PRESENT_4_30:
        return Channel(source, Kind.PRESENT)
    if source in MBUS_SOURCES:
        return Channel(source, Kind.MBUS)
    if source == TIME_ADJUSTMENT:
        return Channel(source, Kind.ADJUSTMENT)
    return Channel(source, Kind.REGISTER, _register(source))


def _register(source: int) -> Callable[[Model], int]:
    if source in sources.SUMMATIONS_4_00:
        return _summation(source, None)
    if source in TIER_SOURCES:
        tier, which = divmod(source - TIER_SOURCES.start, len(sources.SUMMATIONS))
        return _summation(sources.SUMMATIONS[which], tier)
    if source in PRESENT_DEMANDS:
        return lambda model: _demand(model, source - PRESENT_DEMANDS.start, present=True)
    if source in PREVIOUS_DEMANDS:
        return lambda model: _demand(model, source - PREVIOUS_DEMANDS.start, present=False)
    qualifier, index = source >> 4 & 0xF, source & 0xF
    tariff = index - 1 if index else None
    if source in MAXIMUM_DEMANDS and index <= MAX_TARIFFS:
        return lambda model: _maximum_demand(model, qualifier, tariff)
    if source in QUADRANT_ENERGIES and index <= MAX_TARIFFS:
        return _summation(sources.QUADRANT_VARH[qualifier], tariff)
    raise ValueError(f"the emulator cannot log source {source} (0x{source:04X})")


def _summation(source: int, tariff: int | None) -> Callable[[Model], int]:
    return lambda model: model.registers.summation(model.profile, source, tariff)


def _demand(model: Model, index: int, *, present: bool) -> int:
    """Without the transformer ratios, as in BT28."""
    profile = model.profile
    if index >= len(profile.demands):
        return 0
    source = profile.demands[index]
    if present and model.utc % DEMAND_INTERVAL:
        return model.registers.present_demand(source) // profile.power_ratio
    return model.previous_demands.get(source, 0) // profile.power_ratio


def _maximum_demand(model: Model, index: int, tariff: int | None) -> int:
    demands = model.profile.demands
    peak = model.registers.peaks.get((demands[index], tariff)) if index < len(demands) else None
    return peak.demand if peak else 0

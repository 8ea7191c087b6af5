"""Present values: what the meter reports for each source ID, given what there is to measure."""

import cmath
import math
from collections.abc import Iterator

from mepsim import sources
from mepsim.household import Instant, Phase, quadrant
from mepsim.profile import Profile

PHASE_SPACING = 12000  # hundredths of a degree

Values = Iterator[tuple[int, float]]


def measure(profile: Profile, now: Instant, before: Instant) -> dict[int, int]:
    """Every source's value. Averages span this second and the one `before`."""
    values = dict(_totals(profile, now, before))
    for index, (phase, earlier) in enumerate(zip(now.phases, before.phases, strict=True)):
        values.update(_phase(profile, index, phase, earlier))
    return {source: round(value) for source, value in values.items()}


def directions(power: float) -> tuple[float, float]:
    """A signed power as import and export, of which at least one is zero."""
    return max(power, 0), max(-power, 0)


def _totals(profile: Profile, now: Instant, before: Instant) -> Values:
    ratio = profile.power_ratio
    powers = (*directions(now.watts), *directions(now.vars))
    yield from zip(sources.TOTAL_POWERS_POST, powers, strict=True)
    yield from zip(sources.TOTAL_POWERS, (power / ratio for power in powers), strict=True)
    mean_import, mean_export = directions((now.watts + before.watts) / 2 / ratio)
    yield sources.AVERAGE_IMPORT_W, mean_import
    yield sources.AVERAGE_EXPORT_W, mean_export
    yield sources.FREQUENCY, now.millihertz
    yield sources.APPARENT_VA, now.volt_amperes / ratio
    yield sources.QUADRANT_VAR[quadrant(now.watts, now.vars)], abs(now.vars) / ratio
    yield sources.QUADRANT_VA[quadrant(now.watts, now.vars)], now.volt_amperes / ratio
    yield sources.NEUTRAL_CURRENT, _neutral_milliamps(now) / profile.ct_ratio


def _phase(profile: Profile, index: int, now: Phase, before: Phase) -> Values:
    ct, vt, ratio = profile.ct_ratio, profile.vt_ratio, profile.power_ratio
    imported, exported = directions(now.watts)
    mean_import, mean_export = directions((now.watts + before.watts) / 2)
    import_var, export_var = directions(now.vars)
    milliamps = now.milliamps
    for ids, value in (
        (sources.VOLTAGE, now.millivolts / vt),
        (sources.CONTINUOUS_VOLTAGE, before.millivolts / vt),
        (sources.AVERAGE_VOLTAGE, (now.millivolts + before.millivolts) / 2 / vt),
        (sources.VOLTAGE_ANGLE, PHASE_SPACING if len(profile.phases) == 3 else 0),
        (sources.CURRENT, milliamps / ct),
        (sources.CURRENT_POST, milliamps),
        (sources.AVERAGE_CURRENT, (milliamps + before.milliamps) / 2 / ct),
        (sources.POWER_FACTOR, now.cosine),
        (sources.SINE, now.sine),
        (sources.PHASE_IMPORT_W, imported / ratio),
        (sources.PHASE_EXPORT_W, exported / ratio),
        (sources.PHASE_IMPORT_W_POST, imported),
        (sources.PHASE_EXPORT_W_POST, exported),
        (sources.AVERAGE_PHASE_IMPORT_W, mean_import / ratio),
        (sources.AVERAGE_PHASE_EXPORT_W, mean_export / ratio),
        (sources.PHASE_IMPORT_VAR, import_var / ratio),
        (sources.PHASE_EXPORT_VAR, export_var / ratio),
    ):
        yield ids[index], value
    yield sources.PHASE_QUADRANT_VA[index][quadrant(now.watts, now.vars)], now.volt_amperes / ratio


def _neutral_milliamps(now: Instant) -> float:
    return abs(
        sum(
            cmath.rect(phase.milliamps, -index * math.tau / 3 - math.atan2(phase.vars, phase.watts))
            for index, phase in enumerate(now.phases)
        )
    )

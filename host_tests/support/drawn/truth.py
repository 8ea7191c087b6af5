"""Every value of a reading by its name, from the emulator's model and never from its tables."""

from dataclasses import dataclass, replace
from functools import lru_cache

from mepsim import clock, sources
from mepsim.protocol import et


@dataclass(frozen=True, eq=False)
class Between:
    """Equals any number in its range."""

    low: float
    high: float

    def __eq__(self, number):
        return isinstance(number, int | float) and self.low <= number <= self.high

    def __sub__(self, other):
        return Between(self.low - other.high, self.high - other.low)

    def widened(self, by):
        return Between(self.low - by, self.high + by)


def near(value, by):
    return Between(value - by, value + by)


class AnyOf(tuple):
    """Equals whatever one of its members does."""

    def __eq__(self, value):
        return any(member == value for member in self)

    def __ne__(self, value):
        return not self == value


def _each(name, plain, post=(None,) * 4):
    return [(name.replace("#", str(n + 1)), source, post[n]) for n, source in enumerate(plain)]


_TOTAL_POWERS = (
    *("power_import_w", "power_export_w"),
    *("reactive_power_import_var", "reactive_power_export_var"),
)
_ANGLES = ("voltage_angle_l1_l2_deg", "voltage_angle_l2_l3_deg", "voltage_angle_l3_l1_deg")
# Each name, its source, and the source that includes the transformers' ratios
_PRESENT = (
    *zip(_TOTAL_POWERS, sources.TOTAL_POWERS, sources.TOTAL_POWERS_POST, strict=True),
    *zip(_ANGLES, sources.VOLTAGE_ANGLE, (None,) * 3, strict=True),
    *_each("frequency_hz", [sources.FREQUENCY]),
    *_each("apparent_power_va", [sources.APPARENT_VA]),
    *_each("current_neutral_a", [sources.NEUTRAL_CURRENT]),
    *_each("power_import_average_w", [sources.AVERAGE_IMPORT_W]),
    *_each("power_export_average_w", [sources.AVERAGE_EXPORT_W]),
    *_each("current_l#_a", sources.CURRENT, sources.CURRENT_POST),
    *_each("current_average_l#_a", sources.AVERAGE_CURRENT),
    *_each("voltage_l#_v", sources.VOLTAGE),
    *_each("voltage_continuous_l#_v", sources.CONTINUOUS_VOLTAGE),
    *_each("voltage_average_l#_v", sources.AVERAGE_VOLTAGE),
    *_each("power_factor_l#", sources.POWER_FACTOR),
    *_each("sin_phase_angle_l#", sources.SINE),
    *_each("power_import_l#_w", sources.PHASE_IMPORT_W, sources.PHASE_IMPORT_W_POST),
    *_each("power_export_l#_w", sources.PHASE_EXPORT_W, sources.PHASE_EXPORT_W_POST),
    *_each("power_import_average_l#_w", sources.AVERAGE_PHASE_IMPORT_W),
    *_each("power_export_average_l#_w", sources.AVERAGE_PHASE_EXPORT_W),
    *_each("reactive_power_import_l#_var", sources.PHASE_IMPORT_VAR),
    *_each("reactive_power_export_l#_var", sources.PHASE_EXPORT_VAR),
    *_each("reactive_power_q#_var", sources.QUADRANT_VAR),
    *_each("apparent_power_q#_va", sources.QUADRANT_VA),
    *_each("apparent_power_q#_l1_va", sources.PHASE_QUADRANT_VA[0]),
    *_each("apparent_power_q#_l2_va", sources.PHASE_QUADRANT_VA[1]),
    *_each("apparent_power_q#_l3_va", sources.PHASE_QUADRANT_VA[2]),
)
_ENERGIES = {
    sources.IMPORT_WH: "energy_import_wh",
    sources.EXPORT_WH: "energy_export_wh",
    sources.IMPORT_VARH: "reactive_energy_import_varh",
    sources.EXPORT_VARH: "reactive_energy_export_varh",
    sources.SUM_WH: "energy_sum_wh",
    sources.NET_WH: "energy_net_wh",
    **{id_: name for name, id_, _ in _each("reactive_energy_q#_varh", sources.QUADRANT_VARH)},
    **{id_: name for name, id_, _ in _each("apparent_energy_q#_vah", sources.QUADRANT_VAH)},
}
_COUNTS = {
    sources.OUTAGE_SECONDS: "outage_duration_s",
    sources.OUTAGE_COUNT: "outage_count",
    sources.ERROR_COUNT: "error_count",
    **{id_: name for name, id_, _ in _each("pulse_input_#_count", sources.PULSE_INPUTS)},
}
DIRECTIONS = {"import": sources.IMPORT_WH, "export": sources.EXPORT_WH}


def _scale(profile, name):
    """The ratio that a plain source leaves out, and how many of its counts make the unit."""
    return {
        **dict.fromkeys(("w", "var", "va"), (profile.power_ratio, 1)),
        "a": (profile.ct_ratio, 1000),
        "v": (profile.vt_ratio, 1000),
        "deg": (1, 100),
    }.get(name.rpartition("_")[2], (1, 1000))


@lru_cache(maxsize=8)
def _offered(profile):
    """Each present value's name, best source, ratio and counts to the unit."""
    absent = [f"_l{n}" for n in (1, 2, 3) if n not in profile.phases]
    found = []
    for name, plain, post in _PRESENT:
        ratio, counts = _scale(profile, name)
        if any(phase in name for phase in absent):
            continue
        if post in profile.present_values:
            found.append((name, post, 1, counts))
        elif plain in profile.present_values:
            found.append((name, plain, ratio, counts))
    return found


def present(model, fuse_a):
    """BT28's values, and the figures that follow from one instant."""
    profile, measured = model.profile, model.present_values()
    values = {
        name: measured.get(source, 0) * ratio / counts
        for name, source, ratio, counts in _offered(profile)
    }
    for name, source, _ in _PRESENT if profile.demands else ():
        if source in profile.demands:
            demand = model.registers.present_demand(source)
            values["demand_" + name] = demand - demand % profile.power_ratio
    values["power_net_w"] = values["power_import_w"] - values["power_export_w"]
    for n in profile.phases:
        phase, amperes = model.supply.phases[n - 1], values[f"current_l{n}_a"]
        signed = -amperes if phase.watts < 0 else amperes
        too_little_to_tell = abs(phase.watts) <= profile.power_ratio / 2 or not phase.cosine
        values[f"current_signed_l{n}_a"] = (
            AnyOf((signed, -signed)) if too_little_to_tell else signed
        )
        if fuse_a:
            values[f"headroom_l{n}_a"] = round(fuse_a - amperes, 3)
    return values


@lru_cache(maxsize=8)
def _endless(profile):
    return replace(profile, rollover_digits=18)


def consumed(model):
    """The import and export registers in Wh, as if they never rolled over."""
    profile, registers = _endless(model.profile), model.registers
    return {
        f"energy_{direction}{'' if tariff is None else f'_t{tariff + 1}'}_wh": profile.energy_unit
        * registers.summation(profile, source, tariff)
        for direction, source in DIRECTIONS.items()
        for tariff in (None, *range(profile.tariffs))
    }


def summations(model, endless):
    """BT23's values. `endless` is what `consumed` gives."""
    profile = model.profile
    values = {name: wh % profile.rollover_wh for name, wh in endless.items()}
    for source in profile.summations:
        count = model.registers.summation(profile, source)
        if source in _ENERGIES:
            values[_ENERGIES[source]] = count * profile.energy_unit
        else:
            values[_COUNTS[source]] = count
    return values


def facts(meter):
    """Who the meter is, its tariff and zone, the quality of a steady supply, and the gas."""
    profile, utc = meter.profile, meter.model.utc
    values = {
        "meter_serial": profile.serial,
        "meter_manufacturer": profile.manufacturer,
        "meter_model": profile.model,
        "meter_firmware": "{}.{:02}.{:02}".format(*profile.firmware),
        "tariff": meter.model.tariff + 1,
        "daylight_saving": int(clock.is_daylight_time(profile, utc)),
        "utc_offset_min": (clock.local_time(profile, utc) - utc) // clock.MINUTE,
        "outage_short_count": 0,
        **{f"{kind}_l{n}_count": 0 for kind in ("sag", "swell") for n in profile.phases},
    }
    if gas := meter.mbus.devices.get(0):
        read = gas.reads[-1]
        values |= {
            "mbus1_medium": "gas",
            "mbus1_serial": f"{gas.serial:08}",
            "mbus1_volume_m3": read.volume_l / 1000,
            "mbus1_local_time": "20{:02}-{:02}-{:02}T{:02}:{:02}:{:02}".format(*read.timestamp),
        }
        if et(57) in meter.tables:  # which says what record is the valve's
            values["mbus1_valve"] = ("closed", "open", "released").index(gas.valve)
    return values


def untold(profile, names):
    """Those of the names that the meter keeps to itself, by withholding a table."""
    withheld = profile.missing_tables
    prefixes = {
        1: ("meter_manufacturer", "meter_model", "meter_firmware"),
        23: (*_ENERGIES.values(), *_COUNTS.values(), "energy_", "cost_", "currency"),
        52: ("time", "daylight_saving", "utc_offset_min"),
        55: ("tariff",),
        et(3): ("meter_serial",),
        **dict.fromkeys((et(4), et(9)), ("sag_", "swell_", "outage_short_count")),
    }
    hidden = [prefix for table in withheld for prefix in prefixes.get(table, ())]
    if {53, 55} <= withheld:
        hidden += prefixes[52][1:]
    if et(42) in withheld and withheld & {1, 20, et(55)}:  # nothing else gives the unit
        hidden += (*_ENERGIES.values(), "energy_", "cost_", "currency")
    if 15 in withheld and profile.power_ratio > 1:
        hidden += _needing_ratios(profile)
    return {name for name in names if name.startswith(tuple(hidden))}


def tells_rollover(profile):
    return profile.since(3, 70) and et(42) not in profile.missing_tables


def _needing_ratios(profile):
    offered = {name: source for name, source, _, _ in _offered(profile)}
    hidden = ["demand_"] + [
        name
        for name, plain, _ in _PRESENT
        if offered.get(name) == plain and name.endswith(("_w", "_var", "_va", "_a", "_v"))
    ]
    if "current_l1_a" in hidden:
        hidden += ["current_signed_", "headroom_"]
    return [*hidden, "power_net_w"] if "power_import_w" in hidden else hidden

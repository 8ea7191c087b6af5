"""What the grid meters' bytes say, under the names and in the units of a reading."""

import json
import math
import struct

from .decoding import Sample, by_phase

_SHELLY = {"total_act_power": "power_net_w", "total_aprt_power": "apparent_power_va"}
_SHELLY |= {"total_act": "energy_import_wh", "total_act_ret": "energy_export_wh"}
for _n, _letter in enumerate("abc", 1):
    _SHELLY |= {
        f"{_letter}_act_power": f"power_net_l{_n}_w",
        f"{_letter}_current": f"current_l{_n}_a",
        f"{_letter}_voltage": f"voltage_l{_n}_v",
        f"{_letter}_pf": f"power_factor_l{_n}",
        f"{_letter}_freq": "frequency_hz",
    }
_HOMEWIZARD = by_phase(
    {
        "active_power_w": "power_net_w",
        "active_power_l#_w": "power_net_l#_w",
        "active_voltage_l#_v": "voltage_l#_v",
        "active_current_l#_a": "current_signed_l#_a",
        "active_frequency_hz": "frequency_hz",
        "active_tariff": "tariff",
        "meter_model": "meter_model",
    }
) | {
    f"total_power_{way}{tariff}_kwh": f"energy_{way}{tariff}_wh"
    for way in ("import", "export")
    for tariff in ("", "_t1", "_t2", "_t3", "_t4")
}
# By their register's offset from the start of model 213's body
_SUNSPEC = {24: "frequency_hz", 26: "power_net_w", 34: "apparent_power_va"}
_SUNSPEC |= {58: "energy_export_wh", 66: "energy_import_wh"}
for _n in (1, 2, 3):
    _SUNSPEC |= {
        2 * _n: f"current_signed_l{_n}_a",
        8 + 2 * _n: f"voltage_l{_n}_v",
        26 + 2 * _n: f"power_net_l{_n}_w",
        50 + 2 * _n: f"power_factor_l{_n}",
    }
SUNSPEC_BODY = 40_071, 124


class _Single(float):
    """Equals each number for which it is the nearest float of 32 bits."""

    def __eq__(self, number):
        if not isinstance(number, int | float):
            return NotImplemented
        return (float(self),) == struct.unpack("f", struct.pack("f", number))

    def __ne__(self, number):
        return not self == number


def shelly(text):
    status = json.loads(text)
    return _sample("Shelly", status["em:0"] | status["emdata:0"], _SHELLY)


def homewizard(text):
    given = json.loads(text)
    given |= {name: round(1000 * given[name]) for name in given if name.endswith("_kwh")}
    return _sample("HomeWizard", given, _HOMEWIZARD)


def sunspec(registers):
    given = {at: _Single(*struct.unpack_from(">f", registers, 2 * at)) for at in _SUNSPEC}
    given = {at: value for at, value in given.items() if not math.isnan(value)}
    return _sample("SunSpec", given, _SUNSPEC)


def _sample(output, given, names):
    """A phase's net power stands for its import and its export. A lone one is the total."""
    values = {names[theirs]: value for theirs, value in given.items() if theirs in names}
    fields = set(names.values())
    nets = {n: values.pop(f"power_net_l{n}_w") for n in "123" if f"power_net_l{n}_w" in values}
    if list(nets.values()) != [values.get("power_net_w")]:
        fields |= {f"power_{way}_l{n}_w" for way in ("import", "export") for n in "123"}
        for n, watts in nets.items():
            values[f"power_import_l{n}_w"] = max(watts, 0)
            values[f"power_export_l{n}_w"] = max(-watts, 0)
    return Sample(output, values, fields=frozenset(fields))

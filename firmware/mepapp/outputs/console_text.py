"""A reading as one line of text."""

from mep.dates import iso
from mep.formats import decimal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def line(values: "dict[str, Any]") -> str:
    parts = []
    if "time" in values:
        local = values["time"] + 60 * values.get("utc_offset_min", 0)
        parts.append(iso(local, "" if "utc_offset_min" in values else "Z")[11:])
    if "power_import_w" in values and "power_export_w" in values:
        net = values["power_import_w"] - values["power_export_w"]
        parts.append(f"{'export' if net < 0 else 'import'} {abs(net):5} W")
    for name, unit, places in (("voltage_l{}_v", "V", 1), ("current_l{}_a", "A", 2)):
        phases = [values[name.format(n)] for n in (1, 2, 3) if name.format(n) in values]
        if phases:
            step = 10 ** (3 - places)
            rounded = [decimal((value + step // 2) // step, places) for value in phases]
            parts.append("/".join(rounded) + " " + unit)
    for name, label in (("energy_import_wh", "in"), ("energy_export_wh", "out")):
        if name in values:
            parts.append(f"{label} {decimal(values[name], 3)} kWh")
    if "tariff" in values:
        parts.append(f"T{values['tariff']}")
    return "  ".join(parts)

"""A reading under the names of the Dabbler firmware, whose numbers are our raw integers.

Its Home Assistant integration reads every field, and drops a sample whose phases do not add up.
"""

from mep.dates import iso
from mep.formats import first
from mepapp import VERSION
from mepapp.outputs.phases import net_watts, volt_amperes

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_TOLERANCE_W = 3
_NAMES = (
    "Meter_Manufacturer meter_manufacturer,Meter_Model meter_model,Meter_SW_Version meter_firmware,"
    "Utility_SN meter_serial,Fwd_Act_Wh energy_import_wh,Rev_Act_Wh energy_export_wh,"
    "Freq_mHz frequency_hz"
)


def dashboard(parts: "list[dict[str, Any]]", fitted: int) -> "dict[str, Any]":
    """`fitted` has a bit for each phase that the meter has. Empty if a phase's value is missing."""
    values: dict[str, Any] = {"ESP_SW": "osgp-mep", "ESP_SW_By": "osgp-mep"}
    values["ESP_SW_Version"] = VERSION
    time, offset = first(parts, "time"), first(parts, "utc_offset_min")
    if time is not None and offset is not None:
        local = iso(time + 60 * offset, "").replace("T", " ")
        values["CurrentDateTimeString"] = values["CurrentDateTime"] = local
    for pair in _NAMES.split(","):
        theirs, ours = pair.split()
        values[theirs] = first(parts, ours)
    nets = _adding_up(parts, fitted)
    for theirs, ours, sign in (("Fwd", "import", 1), ("Rev", "export", -1)):
        _powers(values, parts, theirs, f"power_{ours}", "_w", first(parts, f"power_{ours}_w"))
        for phase, net in enumerate(nets, 1):
            watts = None if net is None else max(sign * net, 0)
            _powers(values, parts, f"L{phase}_{theirs}", f"power_{ours}", f"_l{phase}_w", watts)
    for phase in (1, 2, 3):
        there = fitted >> phase - 1 & 1
        values[f"L{phase}_RMS_A"] = first(parts, f"current_l{phase}_a") if there else 0
        values[f"L{phase}_RMS_V"] = first(parts, f"voltage_l{phase}_v") if there else 0
    return {} if any(values[name] is None for name in values if name[0] in "LR") else values


def _powers(
    values: "dict[str, Any]",
    parts: "list[dict[str, Any]]",
    theirs: str,
    start: str,
    end: str,
    now: "int | None",
) -> None:
    """Where the meter keeps no average, the present power stands for it."""
    average = first(parts, start + "_average" + end)
    values[theirs + "_W"] = now
    values[theirs + "_Avg_W"] = now if average is None else average


def _adding_up(parts: "list[dict[str, Any]]", fitted: int) -> "list[Any]":
    """Each phase's net power. What these miss of the total is shared by their volt-amperes."""
    total, phases = first(parts, "power_net_w"), [n for n in (0, 1, 2) if fitted >> n & 1]
    nets: list[Any] = [net_watts(parts, fitted, n + 1) if n in phases else 0 for n in (0, 1, 2)]
    unknown = [n for n in phases if nets[n] is None] or phases
    shares: list[Any] = [volt_amperes(parts, n + 1) for n in unknown]
    if total is None or None in shares:
        return nets
    missing = total - sum([net or 0 for net in nets])
    if None not in nets and abs(missing) <= _TOLERANCE_W:
        return nets
    whole = sum(shares) + len(shares)
    for n, share in zip(unknown, shares):
        part = missing * (share + 1) // whole
        nets[n], missing, whole = (nets[n] or 0) + part, missing - part, whole - share - 1
    return nets

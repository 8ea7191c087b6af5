"""A reading under the names of the Dabbler firmware, whose numbers are our raw integers."""

from mep.dates import iso
from mepapp import VERSION

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# A row with {} in it stands for each phase.
_NAMES = (
    ("Meter_Manufacturer", "meter_manufacturer"),
    ("Meter_Model", "meter_model"),
    ("Meter_SW_Version", "meter_firmware"),
    ("Utility_SN", "meter_serial"),
    ("Fwd_Act_Wh", "energy_import_wh"),
    ("Rev_Act_Wh", "energy_export_wh"),
    ("Fwd_W", "power_import_w"),
    ("Rev_W", "power_export_w"),
    ("Freq_mHz", "frequency_hz"),
    ("Fwd_Avg_W", "power_import_average_w"),
    ("Rev_Avg_W", "power_export_average_w"),
    ("L{}_RMS_A", "current_l{}_a"),
    ("L{}_RMS_V", "voltage_l{}_v"),
    ("L{}_Fwd_W", "power_import_l{}_w"),
    ("L{}_Rev_W", "power_export_l{}_w"),
    ("L{}_Fwd_Avg_W", "power_import_average_l{}_w"),
    ("L{}_Rev_Avg_W", "power_export_average_l{}_w"),
)


def dashboard(raw: "dict[str, Any]") -> "dict[str, Any]":
    values: dict[str, Any] = {
        "ESP_SW": "osgp-mep",
        "ESP_SW_By": "osgp-mep",
        "ESP_SW_Version": VERSION,
    }
    if "time" in raw:
        local = iso(raw["time"] + 60 * raw.get("utc_offset_min", 0), "").replace("T", " ")
        values["CurrentDateTimeString"] = values["CurrentDateTime"] = local
    for theirs, ours in _NAMES:
        for phase in "123":
            if ours.format(phase) in raw:
                values[theirs.format(phase)] = raw[ours.format(phase)]
    return values

"""Making Home Assistant's discovery messages ahead, for a heap that has no room to do so later."""

import struct

from mepapp.outputs.mqtt.discovery import Discovery
from mepapp.plan import DISCOVERY, DISCOVERY_RECORD

TYPE_CHECKING = False
if TYPE_CHECKING:
    from mepapp.plan import Meter, Reads
    from mepapp.settings.parts import MqttSettings

# What the firmware may put in a reading, or beside it. A # stands for each phase.
_ADDED = (
    "message reason event time utc_offset_min daylight_saving tariff power_net_w currency"
    " current_signed_l#_a headroom_l#_a cost_today cost_yesterday power_import_quarter_w"
    " energy_import_today_wh energy_export_today_wh"
    " energy_import_yesterday_wh energy_export_yesterday_wh"
    " cost_month cost_per_hour price_import_per_kwh price_export_per_kwh"
    " cost_import_today cost_export_today cost_import_month cost_export_month cost_last_month"
    " power_import_heading_w power_import_left_w"
    " power_import_peak_month_w power_import_peak_month_time"
    " power_import_peak_window_w power_import_peak_window_time"
)


def possible_names(meter: "Meter", reads: "Reads") -> "list[str]":
    """Every name that a reading by this plan can have, but for the sub-meters'."""
    names = list(meter["names"])
    for frame in reads["present"] + reads["totals"] + reads["tariffs"]:
        names += frame["names"]
    for name in _ADDED.split():
        names += [name.replace("#", phase) for phase in ("1", "2", "3")] if "#" in name else [name]
    return names + (list(reads["quality"]["spans"]) if reads["quality"] else [])


def save(settings: "MqttSettings", meter: "Meter", reads: "Reads") -> None:
    """Raises OSError if the flash is full."""
    discovery = Discovery(settings["discovery"], meter, settings["currency"], {})
    with open(DISCOVERY, "wb") as file:
        for name in possible_names(meter, reads):
            topic, pieces = discovery.message(name) or ("", [])
            fields = name.encode(), topic.encode(), b"".join(pieces)
            file.write(struct.pack(DISCOVERY_RECORD, *map(len, fields)))
            for field in fields:
                file.write(field)

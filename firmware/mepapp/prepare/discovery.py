"""Home Assistant's discovery messages, made one at a time."""

import json

from . import entities
from .topics import Topics

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator, Iterable, Iterator
    from typing import Any

    from mepapp.metering.state import State

    Values = dict[str, Any]

_IDENTITY = (
    ("mf", "meter_manufacturer"),
    ("mdl", "meter_model"),
    ("sw", "meter_firmware"),
    ("serial_number", "meter_serial"),
)
# Home Assistant's own short forms of the longest keys. A board reads a message into one block.
_SHORT = {
    "availability_topic": "avty_t",
    "expire_after": "exp_aft",
    "last_reset_value_template": "lrst_val_tpl",
    "state_topic": "stat_t",
    "suggested_display_precision": "sug_dsp_prc",
    "unique_id": "uniq_id",
    "value_template": "val_tpl",
}
# Whatever else the firmware may put in a reading, or beside it. A # stands for each phase.
_ADDED = (
    "message reason event time utc_offset_min daylight_saving tariff power_net_w"
    " current_signed_l#_a headroom_l#_a cost_today cost_yesterday power_import_quarter_w"
    " energy_import_today_wh energy_export_today_wh"
    " energy_import_yesterday_wh energy_export_yesterday_wh"
    " cost_month cost_per_hour price_import_per_kwh price_export_per_kwh"
    " power_import_heading_w power_import_left_w"
    " power_import_peak_month_w power_import_peak_month_time"
    " power_import_peak_window_w power_import_peak_window_time"
)


def possible_names(meter: "Values") -> "set[str]":
    """Every name that a reading by this plan can have, but for the sub-meters'."""
    names = {name.replace("#", phase) for name in _ADDED.split() for phase in "123"}
    for block in meter["present"] + meter["totals"] + meter["tariffs"]:
        names.update(block[2].split())
    return names | {name for name, _, _ in meter.get("quality", ((), ()))[1]}


def messages(
    parts: "Values", meter: "Values", names: "Iterable[str]", values: "Values"
) -> "Iterator[tuple[str, str, bytes]]":
    """The name, topic and text of each. `values` says what the sub-meters measure."""
    node, identity = "osgp-mep_" + meter["id"], meter["names"]
    device = {"ids": [node], "name": "Electricity meter " + meter["id"]}
    in_full = dict(device, **{key: identity[name] for key, name in _IDENTITY if name in identity})
    topics, currency = Topics(meter["topic"]), parts["figures"]["prices"]["currency"]
    for name in sorted(names):
        if name != "currency" and name not in identity and not name.endswith("_medium"):
            medium = values.get(name.split("_")[0] + "_medium", "")
            component, config = entities.describe(name, topics, currency, medium)
            long = "last_reset_value_template" in config  # the others say the rest of the device
            config.update(unique_id=f"{node}_{name}", device=device if long else in_full)
            topic = f"{parts['mqtt']['discovery']}/{component}/{node}/{name}/config"
            config = {_SHORT.get(key, key): config[key] for key in config}
            yield name, topic, json.dumps(config, separators=(",", ":")).encode()


class Announcer:
    """Makes the messages as they are needed, where there is room for this code."""

    def __init__(self, parts: "Values", state: "State") -> None:
        self._parts = parts
        self._state = state

    def announce(self, names: "list[str]") -> "Generator[tuple[str, bytes], None, None]":
        meter, values = self._state.meter, self._state.values()
        for _, topic, text in messages(self._parts, meter, names, values) if meter else ():
            yield topic, text

"""Home Assistant's discovery: each value's label, classes and unit, all from its name.

The longest keys are in Home Assistant's own short forms.
"""

from mep.formats import json_pieces
from mep.units import unit_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from mepapp.plan import Meter

_IDENTITY = (
    ("mf", "meter_manufacturer"),
    ("mdl", "meter_model"),
    ("sw", "meter_firmware"),
    ("serial_number", "meter_serial"),
)
_EXPIRY_S = 60  # for when the broker has lost our will
_COUNTERS = ("_wh", "_varh", "_vah", "_count", "_s", "_m3")
# A name is enabled from the start if it has no other words than these.
_EVERYDAY = (
    " energy power voltage current frequency tariff cost headroom import export net today"
    " yesterday quarter peak month l1 l2 l3 t1 t2 t3 t4 wh w v a hz"
    " mbus1 mbus2 mbus3 mbus4 volume m3 outage sag swell count"
    " price per kwh hour heading left last "
)
_LABELS = {
    "price_import_per_kwh": "Import price",
    "price_export_per_kwh": "Export price",
    "cost_month": "Cost this month",
    "cost_last_month": "Cost last month",
    "cost_import_today": "Bought today",
    "cost_export_today": "Earned today",
    "cost_import_month": "Bought this month",
    "cost_export_month": "Earned this month",
    "power_import_heading_w": "Power import expected this period",
    "power_import_left_w": "Power left before a new peak",
}
_PER = {"kwh": "/kWh", "hour": "/h"}
_MOST_DECIMALS = {"v": 1, "kwh": 4}  # that are shown at first, by a name's last word. Else 2.
# The sums that start again, and the form of the local date on which each kind last did.
_RESETS = (
    "cost_today",
    "cost_import_today",
    "cost_export_today",
    "cost_month",
    "cost_import_month",
    "cost_export_month",
)
_DAY_START, _MONTH_START = "%F", "%Y-%m-01"
_LOCAL = "(v.time|as_timestamp+60*v.utc_offset_min"
_EVENT = (
    '{"event_type": "alert", "code": {{ value_json.code }}, "text": {{ value_json.text | tojson }}}'
)


class Discovery:
    """`prefix` is where Home Assistant listens. `media` has what the sub-meters measure."""

    def __init__(self, prefix: str, meter: "Meter", currency: str, media: "dict[str, str]") -> None:
        self._prefix = prefix
        self._meter = meter
        self._currency = currency
        self._media = media

    def message(self, name: str) -> "tuple[str, list[bytes]] | None":
        """Its topic and its text in pieces, unless that name is no entity."""
        meter, identity = self._meter, self._meter["names"]
        if name == "currency" or name in identity or name.endswith("_medium"):
            return None
        medium = self._media.get(name.split("_")[0] + "_medium", "")
        component, config = _describe(name, meter["topic"], self._currency, medium)
        node = "osgp-mep_" + meter["id"]
        device = {"ids": [node], "name": "Electricity meter " + meter["id"]}
        if name not in _RESETS:  # whose message is long enough
            device.update({key: identity[ours] for key, ours in _IDENTITY if ours in identity})
        config["uniq_id"], config["device"] = f"{node}_{name}", device
        return f"{self._prefix}/{component}/{node}/{name}/config", list(json_pieces(config))


def _describe(
    name: str, topic: str, currency: str, medium: str = ""
) -> "tuple[str, dict[str, Any]]":
    """The component, and its configuration less the device and the ID.

    `topic` is how the meter's topics start. `medium` is what the sub-meter measures, if any.
    """
    config: dict[str, Any]
    if name == "event":
        config = _entity("Alert", topic + "event", _EVENT)
        config["event_types"] = ["alert"]
        return "event", config
    if name == "reason":  # has no availability: it matters when all else is unavailable
        config = _entity("Reason for no data", topic + "status", _text(name))
        config["entity_category"] = "diagnostic"
        return "sensor", config
    if name == "message":
        config = _entity("Message from the utility", topic + "status", _text(name))
    else:
        config = _quantity(name, topic, currency, medium)
    config["avty_t"] = topic + "availability"
    return "sensor", config


def _entity(label: str, topic: str, template: str) -> "dict[str, Any]":
    return {"name": label, "stat_t": topic, "val_tpl": template}


def _text(name: str) -> str:
    """A state holds 255 characters at most."""
    return "{{ (value_json." + name + " or '')[:255] or None }}"


def _quantity(name: str, topic: str, currency: str, medium: str) -> "dict[str, Any]":
    unit = unit_of(name)
    words = name.split("_")
    # An absent value renders as None, which Home Assistant shows as unknown.
    template = "{{ value_json.get('" + name + "') }}"
    shown = words[:-1] if unit.symbol else words
    shown = [medium, "meter", words[0][-1]] + shown[1:] if medium else shown
    config = _entity(_LABELS.get(name) or _label(shown), topic + "state", template)
    device_class = (
        "timestamp" if words[-1] == "time" and "local" not in words else unit.device_class
    )
    if device_class == "volume" and medium.split(" ")[-1] in ("gas", "water"):
        device_class = medium.split(" ")[-1]  # which the Energy dashboard asks for
    symbol = currency + _PER.get(words[-1], "") if words[0] in ("cost", "price") else unit.symbol
    extras = {
        # Home Assistant before 2025.6 drops an entity of this class.
        "device_class": None if device_class == "reactive_energy" else device_class,
        "unit_of_measurement": symbol,
        "state_class": _state_class(name, words),
        "sug_dsp_prc": min(unit.decimals, _MOST_DECIMALS.get(words[-1], 2)),
    }
    config.update({key: value for key, value in extras.items() if value})
    config["enabled_by_default"] = all(f" {word} " in _EVERYDAY for word in words)
    config["exp_aft"] = _EXPIRY_S
    if name in _RESETS:
        config["val_tpl"], config["lrst_val_tpl"] = _resetting(name)
        del config["enabled_by_default"]  # which it then is: the message is long enough
    return config


def _resetting(name: str) -> "tuple[str, str]":
    """The templates of a sum, and of when it began. Both go by the meter's local time.

    Home Assistant counts a sum again whenever its beginning changes. So that is given as a date,
    which a change of the clocks leaves alone. And within 5 s of midnight the sum is unknown,
    because the reading's time and its totals may then be from different days.
    """
    form = _DAY_START if name.endswith("today") else _MONTH_START
    start = f"{_LOCAL})|timestamp_custom('{form}',0)|as_datetime|as_local"
    known = f" if '{name}' in v"
    return _of_v(f"v.{name}{known} and {_LOCAL}+5)%86400>10 else None"), _of_v(start + known)


def _of_v(expression: str) -> str:
    return "{%set v=value_json%}{{" + expression + "}}"


def _label(words: "list[str]") -> str:
    text = " ".join([word.upper() if word[1:].isdigit() else word for word in words])
    return text[0].upper() + text[1:]


def _state_class(name: str, words: "list[str]") -> "str | None":
    """None for what would make no sense in long-term statistics."""
    if name in _RESETS:
        return "total"
    if words[0] == "utc" or words[-1] == "time" or "yesterday" in words or "last" in words:
        return None
    if "_" + words[-1] in _COUNTERS:
        return "total" if "net" in words else "total_increasing"
    unit = unit_of(name)
    return "measurement" if unit.symbol or unit.decimals else None

"""What an output's bytes say, under the names and in the units of a reading."""

import json
import re
from dataclasses import dataclass
from datetime import UTC, datetime

from dsmr_parser import telegram_specifications
from dsmr_parser.parsers import TelegramParser
from prometheus_client.parser import text_string_to_metric_families


@dataclass
class Sample:
    output: str
    values: dict
    live: bool = True  # whether it claims to be a reading
    fields: frozenset | None = None  # the names that it has room for, if not all
    consumer: str = ""  # whose own truths come first


def by_phase(names):
    return {
        theirs.replace("#", n): ours.replace("#", n)
        for theirs, ours in names.items()
        for n in "123"
    }


def _seconds(text):
    return int(datetime.fromisoformat(text).replace(tzinfo=UTC).timestamp())


def reading(output, text):
    values = json.loads(text)
    live = values.pop("no_data", None) is None
    for name in values:
        if name.endswith("time") and not name.endswith("local_time"):
            values[name] = _seconds(values[name])
    return Sample(output, values, live)


def metrics(text):
    values = {}
    for family in text_string_to_metric_families(text):
        for sample in family.samples:
            values[family.name.removeprefix("mep_")] = sample.value
            values |= {f"meter_{label}": text for label, text in sample.labels.items() if text}
    live = bool(values["up"])
    about_the_firmware = re.compile("up$|uptime_s|info|link_|meter_security")
    values = {name: value for name, value in values.items() if not about_the_firmware.match(name)}
    return Sample("/metrics", values, live)


def is_metric(name):
    """Prometheus has numbers, and three labels."""
    return not re.search("time$|manufacturer|currency|mbus._(medium|serial|valve)", name)


# Dabbler

_DABBLER_GROUPS = {
    "meterConsumptionTotal": {"Fwd_Act_Wh": "energy_import_wh", "Rev_Act_Wh": "energy_export_wh"},
    **{
        f"meterConsumption{way}": {
            f"{way}_W": f"power_{direction}_w",
            f"{way}_Avg_W": f"power_{direction}_average_w",
            f"L#_{way}_W": f"power_{direction}_l#_w",
            f"L#_{way}_Avg_W": f"power_{direction}_average_l#_w",
        }
        for way, direction in (("Fwd", "import"), ("Rev", "export"))
    },
    "frequency": {"Freq_mHz": "frequency_hz"},
    "sensors": {
        "L#_RMS_A": "current_l#_a",
        "L#_RMS_V": "voltage_l#_v",
        "L#_PF_Fac": "power_factor_l#",
        "ImportReactive_VAr": "reactive_power_import_var",
        "ExportReactive_VAr": "reactive_power_export_var",
    },
}
DABBLER_TOPICS = {group: by_phase(names) for group, names in _DABBLER_GROUPS.items()}
_DASHBOARD = {
    "Meter_Manufacturer": "meter_manufacturer",
    "Meter_Model": "meter_model",
    "Meter_SW_Version": "meter_firmware",
    "Utility_SN": "meter_serial",
    "CurrentDateTime": "local_time",
    "CurrentDateTimeString": "local_time",
} | {
    theirs: ours
    for names in DABBLER_TOPICS.values()
    for theirs, ours in names.items()
    if not theirs.endswith(("_Fac", "_VAr"))
}


def _dabbler(text, names):
    values = {}
    for field, value in json.loads(text).items():
        if field.startswith("ESP_SW") or value in ("", None):
            continue
        if field.startswith("CurrentDateTime"):
            value = _seconds(value)
        elif field.endswith(("_A", "_V", "_Fac", "_mHz")):
            value /= 1000
        values[names.get(field, field)] = value
    return values


def dabbler_topic(group, text):
    names = DABBLER_TOPICS[group]
    return Sample(group, _dabbler(text, names), fields=frozenset(names.values()))


def dashboard(text):
    values, fields = _dabbler(text, _DASHBOARD), frozenset(_DASHBOARD.values())
    return Sample("/getDashDataWS", values, fields=fields, consumer="dabbler")


# P1

_PARSERS = {
    "dsmr5": TelegramParser(telegram_specifications.V5),
    "mx381": TelegramParser(telegram_specifications.V2_2),
}
_IN_BOTH = {
    "EQUIPMENT_IDENTIFIER": "meter_serial",
    "ELECTRICITY_USED_TARIFF_1": "energy_import_t1_wh",
    "ELECTRICITY_USED_TARIFF_2": "energy_import_t2_wh",
    "ELECTRICITY_DELIVERED_TARIFF_1": "energy_export_t1_wh",
    "ELECTRICITY_DELIVERED_TARIFF_2": "energy_export_t2_wh",
    "ELECTRICITY_ACTIVE_TARIFF": "tariff",
    "CURRENT_ELECTRICITY_USAGE": "power_import_w",
    "CURRENT_ELECTRICITY_DELIVERY": "power_export_w",
}
_LINES = {
    "dsmr5": _IN_BOTH
    | by_phase(
        {
            "SHORT_POWER_FAILURE_COUNT": "outage_count",
            "VOLTAGE_SAG_L#_COUNT": "sag_l#_count",
            "VOLTAGE_SWELL_L#_COUNT": "swell_l#_count",
            "INSTANTANEOUS_VOLTAGE_L#": "voltage_l#_v",
            "INSTANTANEOUS_CURRENT_L#": "current_l#_a",
            "INSTANTANEOUS_ACTIVE_POWER_L#_POSITIVE": "power_import_l#_w",
            "INSTANTANEOUS_ACTIVE_POWER_L#_NEGATIVE": "power_export_l#_w",
            "MBUS_DEVICE_TYPE": "mbus1_medium",
            "MBUS_EQUIPMENT_IDENTIFIER": "mbus1_serial",
            "MBUS_METER_READING": "mbus1_volume_m3",
        }
    ),
    "mx381": _IN_BOTH
    | {
        "DEVICE_TYPE": "mbus1_medium",
        "EQUIPMENT_IDENTIFIER_GAS": "mbus1_serial",
        "GAS_METER_READING": "mbus1_volume_m3",
    },
}
# dsmr_parser takes every stamp for Amsterdam's, and drops the letter.
_STAMPS = {
    "dsmr5": {
        "stamp": r"0-0:1\.0\.0\((\w+)\)",
        "mbus1_local_time": r"0-1:24\.2\.1\((\d+)",
        "mbus1_season": r"0-1:24\.2\.1\(\d+(\w?)\)",
    },
    "mx381": {"mbus1_local_time": r"0-1:24\.3\.0\((\d+)\)"},
}
# By the end of our name: the unit that the line must have, and how many of ours make one.
_UNITS = {"wh": ("kWh", 1000), "w": ("kW", 1000), "v": ("V", 1), "a": ("A", 1), "m3": ("m3", 1)}
_GAS = 3


def telegram(dialect, text):
    parsed, values = _PARSERS[dialect].parse(text, throw_ex=True), {}
    for theirs, ours in _LINES[dialect].items():
        if (line := getattr(parsed, theirs, None)) is not None:
            values[ours] = _line_value(ours, line)
    for name, pattern in _STAMPS[dialect].items():
        if found := re.search(pattern, text):
            values[name] = found[1]
    fields = frozenset([*_LINES[dialect].values(), *_STAMPS[dialect]])
    return Sample("P1", values, fields=fields, consumer="p1")


def _line_value(name, line):
    if name.endswith("serial"):
        return bytes.fromhex(line.value).decode()
    if name.endswith("medium"):
        return "gas" if int(line.value) == _GAS else line.value
    unit, factor = _UNITS.get(name.rpartition("_")[2], (None, 1))
    if line.unit != unit:
        return f"{line.value} {line.unit}"
    return float(line.value * factor) if unit else int(line.value)

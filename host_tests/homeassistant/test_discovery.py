"""Home Assistant's own schemas, unit tables and templates judge every discovery message.

It needs an environment of its own: see docs/contributors/testing.md.
"""

import asyncio
import json

import pytest
from homeassistant.components import sensor
from homeassistant.components.mqtt import event as mqtt_event
from homeassistant.components.mqtt import sensor as mqtt_sensor
from homeassistant.components.mqtt.const import PAYLOAD_NONE
from homeassistant.components.mqtt.discovery import TOPIC_MATCHER, _replace_all_abbreviations
from homeassistant.core import HomeAssistant
from homeassistant.helpers.template import Template

from mep import Reading
from mep.quantities import quantities
from mepapp.outputs.mqtt.discovery import Discovery
from mepapp.prepare import meter_id

SCHEMAS = {"sensor": mqtt_sensor.DISCOVERY_SCHEMA, "event": mqtt_event.DISCOVERY_SCHEMA}
WAYS = ("import", "export")
NAMES = [
    *(quantity.name for quantity in quantities()),
    *("time", "tariff", "utc_offset_min", "power_net_w", "cost_today", "cost_yesterday"),
    *(f"energy_{way}_t{tariff}_wh" for way in WAYS for tariff in range(1, 9)),
    *(f"energy_{way}_{day}_wh" for way in WAYS for day in ("today", "yesterday")),
    *(f"{stem}_l{phase}_a" for stem in ("current_signed", "headroom") for phase in (1, 2, 3)),
    *(f"power_import_peak_{span}_{end}" for span in ("month", "window") for end in ("w", "time")),
    *("power_import_quarter_w", "power_import_heading_w", "power_import_left_w"),
    *("price_import_per_kwh", "price_export_per_kwh", "cost_per_hour", "cost_month"),
    *(f"cost_{way}_{span}" for way in WAYS for span in ("today", "month")),
    "cost_last_month",
    *(f"{kind}_l{phase}_count" for kind in ("sag", "swell") for phase in (1, 2, 3)),
    *(f"mbus{n}_{name}" for n in (1, 2, 3) for name in ("volume_m3", "local_time", "valve")),
    *(f"mbus3_{name}" for name in ("energy_wh", "power_w", "flow_m3h", "flow_temperature_c")),
]
SERIAL = '../+/#"{{ x }}å'
READING = Reading(
    dict.fromkeys(NAMES, 0)
    | {"time": 1_750_000_000}
    | {"meter_serial": SERIAL, "meter_model": "83332", "meter_firmware": "3.84.06"}
    | {"meter_manufacturer": "ELON", "currency": "DKK"}
    | {"mbus1_medium": "gas", "mbus2_medium": "cold water", "mbus3_medium": "heat"}
)


def announced():
    meter = {
        "id": meter_id(SERIAL),
        "topic": f"osgp-mep/{meter_id(SERIAL)}/",
        "names": {name: READING[name] for name in READING.raw if name.startswith("meter_")},
    }
    discovery = Discovery("homeassistant", meter, "DKK", READING.raw)
    made = {name: discovery.message(name) for name in (*READING.raw, "message", "reason", "event")}
    return {name: (made[name][0], spelt_out(made[name][1])) for name in made if made[name]}


def spelt_out(pieces):
    config = json.loads(b"".join(pieces))
    _replace_all_abbreviations(config)
    return config


MESSAGES = announced()
CONFIGS = {name: config for name, (_, config) in MESSAGES.items()}


@pytest.fixture
def in_hass(tmp_path):
    """Calls a function with a Home Assistant, which templates need."""

    async def call(function):
        return function(HomeAssistant(str(tmp_path)))

    return lambda function: asyncio.run(call(function))


@pytest.fixture
def render(in_hass):
    return lambda name, payload: in_hass(
        lambda hass: Template(
            CONFIGS[name]["value_template"], hass
        ).async_render_with_possible_json_value(payload, "failed")
    )


def test_one_device_has_an_entity_for_each_value():
    assert set(CONFIGS) == {*NAMES, "message", "reason", "event"}
    device = CONFIGS["power_import_w"]["device"]
    assert (device["manufacturer"], device["model"]) == ("ELON", "83332")
    assert (device["sw_version"], device["serial_number"]) == ("3.84.06", SERIAL)
    least = {key: device[key] for key in ("identifiers", "name")}
    assert all(config["device"] in (device, least) for config in CONFIGS.values())
    for key in ("unique_id", "name"):
        assert len({config[key] for config in CONFIGS.values()}) == len(CONFIGS)


@pytest.mark.parametrize("name", MESSAGES)
def test_the_schema_accepts_and_knows_every_key(name, in_hass):
    topic, config = MESSAGES[name]
    component = TOPIC_MATCHER.match(topic.removeprefix("homeassistant/"))["component"]
    checked = in_hass(lambda _: SCHEMAS[component](dict(config)))
    assert set(config) <= set(checked)  # the schema drops a misspelt key without a word


@pytest.mark.parametrize("name", [name for name in NAMES if "device_class" in CONFIGS[name]])
def test_unit_and_state_class_suit_the_device_class(name):
    config = CONFIGS[name]
    kind = sensor.SensorDeviceClass(config["device_class"])
    units = {"DKK"} if kind == "monetary" else sensor.DEVICE_CLASS_UNITS.get(kind, {None})
    assert config.get("unit_of_measurement") in units
    assert config.get("state_class") in {None, *sensor.DEVICE_CLASS_STATE_CLASSES[kind]}


@pytest.mark.parametrize("name", ["energy_import_wh", "energy_export_wh", "energy_import_t2_wh"])
def test_the_energy_dashboard_can_use(name):
    config = CONFIGS[name]
    assert (config["device_class"], config["state_class"]) == ("energy", "total_increasing")
    assert config["enabled_by_default"]


@pytest.mark.parametrize(
    ("name", "label", "unit", "device_class", "state_class"),
    [
        ("price_import_per_kwh", "Import price", "DKK/kWh", None, "measurement"),
        ("price_export_per_kwh", "Export price", "DKK/kWh", None, "measurement"),
        ("cost_per_hour", "Cost per hour", "DKK/h", None, "measurement"),
        ("cost_today", "Cost today", "DKK", "monetary", "total"),
        ("cost_month", "Cost this month", "DKK", "monetary", "total"),
        ("cost_import_today", "Bought today", "DKK", "monetary", "total"),
        ("cost_export_month", "Earned this month", "DKK", "monetary", "total"),
        ("cost_last_month", "Cost last month", "DKK", "monetary", None),
        ("cost_yesterday", "Cost yesterday", "DKK", "monetary", None),
        (
            "power_import_heading_w",
            "Power import expected this period",
            "W",
            "power",
            "measurement",
        ),
        ("power_import_left_w", "Power left before a new peak", "W", "power", "measurement"),
    ],
)
def test_prices_costs_and_the_peaks_outlook(name, label, unit, device_class, state_class, in_hass):
    config = CONFIGS[name]
    assert (config["name"], config["unit_of_measurement"]) == (label, unit)
    assert (config.get("device_class"), config.get("state_class")) == (device_class, state_class)
    assert in_hass(lambda _: SCHEMAS["sensor"](dict(config)))["enabled_by_default"]
    assert config["unique_id"] == f"osgp-mep_{meter_id(SERIAL)}_{name}"


@pytest.mark.parametrize("name", NAMES)
def test_zero_is_a_value_and_absent_is_unknown(name, render):
    assert render(name, READING.to_json()) == str(READING[name])
    assert render(name, "{}") == PAYLOAD_NONE


def test_text_stays_text_and_fits_a_state(render):
    text = '{{ 1 + 1 }} "quoted" ' + "x" * 300
    status = json.dumps({"reason": None, "message": text})
    assert render("message", status) == text[:255]
    assert render("reason", status) == PAYLOAD_NONE
    event = json.loads(render("event", json.dumps({"code": 7, "text": text})))
    assert event == {"event_type": CONFIGS["event"]["event_types"][0], "code": 7, "text": text}

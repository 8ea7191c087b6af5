"""Readings go through Home Assistant's MQTT sensor, and its Energy dashboard judges the states."""

import asyncio
import logging
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace
from unittest.mock import patch
from zoneinfo import ZoneInfo

import pytest
from homeassistant.components.energy import validate
from homeassistant.components.mqtt import sensor as mqtt_sensor
from homeassistant.core import HomeAssistant
from homeassistant.util import dt

from mep import Reading

from .test_discovery import CONFIGS

ZONE = ZoneInfo("Europe/Copenhagen")


def reading(at, **values):
    offset = at.astimezone(ZONE).utcoffset() // timedelta(minutes=1)
    return Reading({"time": int(at.timestamp()), "utc_offset_min": offset, **values}).to_json()


@pytest.fixture
def follow(tmp_path, caplog):
    """Gives a sensor's state after each payload, and the dashboard's objections to the last."""

    async def run(name, payloads):
        hass, states, entity_id = HomeAssistant(str(tmp_path)), [], f"sensor.{name}"
        sensor = mqtt_sensor.MqttSensor.__new__(mqtt_sensor.MqttSensor)  # with no broker behind it
        sensor.hass, sensor.entity_id = hass, entity_id
        sensor._config = mqtt_sensor.DISCOVERY_SCHEMA(dict(CONFIGS[name]))
        sensor._setup_from_config(sensor._config)
        sensor._expire_after = None
        for payload in payloads:
            sensor._state_message_received(SimpleNamespace(topic="state", payload=payload))
            attributes = {"unit_of_measurement": sensor.native_unit_of_measurement}
            attributes |= sensor.capability_attributes | (sensor.state_attributes or {})
            hass.states.async_set(entity_id, sensor.native_value, attributes)
            states.append((sensor.native_value, attributes.get("last_reset")))
        issues = validate.ValidationIssues()
        if name.startswith("cost"):
            with patch.object(validate.recorder, "is_entity_recorded"):
                validate._async_validate_cost_stat(hass, {entity_id: None}, entity_id, issues)
        else:
            units, error = validate.ENERGY_PRICE_UNITS, validate.ENERGY_PRICE_UNIT_ERROR
            validate._async_validate_price_entity(hass, entity_id, issues, units, error)
        return states, list(issues.issues)

    dt.set_default_time_zone(ZONE)
    yield lambda name, *payloads: asyncio.run(run(name, payloads))
    dt.set_default_time_zone(UTC)
    assert not [each for each in caplog.get_records("call") if each.levelno >= logging.WARNING]


@pytest.mark.parametrize(
    ("name", "shown"),
    [
        ("price_import_per_kwh", "-0.01234"),
        ("price_export_per_kwh", "-0.01234"),
        ("cost_today", "-12.34"),
        ("cost_month", "-12.34"),
    ],
)
def test_the_energy_dashboard_takes(name, shown, follow):
    states, issues = follow(name, reading(datetime(2025, 6, 18, 9, tzinfo=UTC), **{name: -1234}))
    assert (states[0][0], issues) == (shown, [])


@pytest.mark.parametrize("first", [(2025, 3, 29), (2025, 10, 25), (2025, 12, 30)])
@pytest.mark.parametrize("name", ["cost_today", "cost_month"])
def test_a_sum_begins_at_local_midnight_whatever_the_clocks_do(name, first, follow):
    times = [datetime(*first, 0, 0, 10, tzinfo=UTC) + timedelta(hours=n) for n in range(8 * 24)]
    states, _ = follow(name, *(reading(at, **{name: 150}) for at in times))
    midnights = [at.astimezone(ZONE).replace(hour=0, second=0, fold=0) for at in times]
    starts = midnights if name == "cost_today" else [at.replace(day=1) for at in midnights]
    assert states == [("1.5", at.isoformat()) for at in starts]


def test_at_midnight_neither_days_cost_is_counted_for_the_other(follow):
    midnight = datetime(2025, 7, 1, tzinfo=ZONE)
    costs = {-6: 500, -1: 0, 1: 500, 6: 0}  # the totals were read a moment after or before
    payloads = [reading(midnight + timedelta(0, s), cost_today=cost) for s, cost in costs.items()]
    assert [value for value, _ in follow("cost_today", *payloads)[0]] == ["5.0", None, None, "0.0"]


def test_a_reading_without_the_cost_or_the_clock_starts_no_new_sum(follow):
    at = datetime(2025, 6, 18, 9, tzinfo=UTC)
    states, _ = follow("cost_month", reading(at, cost_month=100), reading(at), "{}")
    assert states == [(value, "2025-06-01T00:00:00+02:00") for value in ("1.0", None, None)]

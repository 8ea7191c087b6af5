import json
from datetime import UTC, datetime
from decimal import Decimal

from hypothesis import given
from hypothesis import strategies as st

from mep import Reading, dates
from mep.quantities import by_source, quantities
from mep.tables import system


@given(st.integers(-(2**40), 2**40))
def test_decimals_are_exact(value):
    text = Reading({"voltage_l1_v": value, "energy_import_wh": value}).to_json()
    assert json.loads(text, parse_float=Decimal) == {
        "voltage_l1_v": Decimal(value) / 1000,
        "energy_import_wh": value,
    }


def test_a_reading_as_people_see_it():
    reading = Reading({"frequency_hz": 50_000, "power_factor_l2": -43, "time": 0, "tariff": 2})
    assert reading.to_json() == (
        '{"frequency_hz": 50.0, "power_factor_l2": -0.043, "tariff": 2,'
        ' "time": "1970-01-01T00:00:00Z"}'
    )
    assert reading.get("power_import_w") is None


def test_the_calendar_agrees_with_datetime_on_every_day():
    for seconds in range(0, 4102444800, 86_399):
        fields = datetime.fromtimestamp(seconds, UTC).timetuple()[:6]
        assert dates.from_seconds(seconds) == fields
        assert dates.to_seconds(*fields) == seconds


def test_names_and_source_ids_are_unique():
    every = list(quantities())
    sources = [s for q in every for s in (q.source, q.post_ratio_source) if s is not None]
    assert len(set(sources)) == len(sources)
    assert len({quantity.name for quantity in every}) == len(every)
    assert by_source([196])[196][:4] == ("power_export_l3_w", 190, 196, "62.7.0")


def test_the_firmware_version_is_packed_big_endian():
    assert system.BT01.decode(b"\x3a\x86", 14) == {"firmware": (3, 84, 6)}

"""Prices and costs keep their decimals and their sign on the way out."""

import json

import pytest
from prometheus_client.parser import text_string_to_metric_families

from mep import Reading
from mepapp.outputs.web import metrics

STATUS = {"live": True, "uptime_s": 1, "security": None, "link": {}}


@pytest.mark.parametrize(
    ("name", "held", "meant"),
    [
        ("price_import_per_kwh", 128_140, 1.2814),
        ("price_export_per_kwh", -7, -0.00007),
        ("cost_per_hour", -5, -0.05),
        ("cost_month", 123_456, 1234.56),
        ("power_import_heading_w", 2348, 2348),
        ("power_import_left_w", -310, -310),
    ],
)
def test_a_value_is_the_same_as_a_metric_in_a_reading_and_in_json(name, held, meant):
    reading = Reading({name: held, "currency": "EUR"})
    text = b"".join(metrics.pieces(reading.raw, STATUS)).decode()
    family = {each.name: each for each in text_string_to_metric_families(text)}["mep_" + name]
    assert (family.type, family.samples[0].value) == ("gauge", meant)
    assert reading[name] == float(reading.text(name)) == meant
    assert json.loads(reading.to_json())[name] == meant

import asyncio
import json
import re
import subprocess
import sys
from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mep import Reading
from mepapp.outputs.mqtt.discovery import Discovery
from mepapp.outputs.mqtt.naming import Topics, meter_id
from mepapp.outputs.mqtt.publisher import MeterPublisher
from mepapp.outputs.mqtt.url import parse_url
from support.rig import Rig, until


@pytest.mark.parametrize(
    ("text", "parts"),
    [
        ("mqtt://broker", ("broker", 1883, False, None, None)),
        (" MQTTS://Broker.example/ ", ("broker.example", 8883, True, None, None)),
        ("mqtt://me@192.0.2.1:99", ("192.0.2.1", 99, False, "me", None)),
        ("mqtt://Me:a@b:c/%25%C3%a5@[::1]:1", ("::1", 1, False, "Me", "a@b:c/%å")),
    ],
)
def test_url(text, parts):
    assert parse_url(text) == parts


@pytest.mark.parametrize(
    "text",
    [
        *("secret", "http://secret", "mqtt://", "mqtt://u:secret@", "mqtt://u:secret"),
        *("mqtt://secret:0", "mqtt://secret:65536", "mqtt://secret:", "mqtt://secret/path"),
        *("mqtt://se..cret", "mqtt://[::1", "mqtt://u:secret%@h", "mqtt://u:secret%ff@h"),
    ],
)
def test_a_bad_url_is_refused_and_not_quoted(text):
    with pytest.raises(ValueError, match=r"^must be") as caught:
        parse_url(text)
    assert "cret" not in str(caught.value)


def test_checking_a_url_does_not_load_the_client():
    code = "import sys, mepapp.outputs.mqtt.url; sys.exit('chumicro_mqtt' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


@given(st.text(min_size=1))
def test_any_serial_gives_a_safe_id_of_its_own(serial):
    assert re.fullmatch(r"[A-Za-z0-9_-]{1,45}", meter_id(serial))
    assert len({meter_id(serial + end) for end in ("", "/", "+", "_")}) == 4


def test_ids_are_stable():
    assert meter_id("ELON-0042") == "ELON-0042"
    assert meter_id("a/b") == "ab_c14cddc033f6"


def test_sub_meters_are_announced_as_what_they_measure():
    discovery = Discovery("homeassistant", Topics("osgp-mep", "m"), "EUR")

    def announced(**values):
        discovery.notice(Reading(values))
        return {t.split("/")[-2]: json.loads(text) for t, text in iter(discovery.next, None)}

    for medium, device_class in (("gas", "gas"), ("warm water", "water"), ("heat", "volume")):
        volume = announced(mbus2_volume_m3=0, mbus2_medium=medium)["mbus2_volume_m3"]
        assert (volume["device_class"], volume["unit_of_measurement"]) == (device_class, "m³")
        assert (volume["state_class"], volume["enabled_by_default"]) == ("total_increasing", True)
        assert volume["name"].lower() == f"{medium} meter 2 volume"
    assert announced(sag_l1_count=0)["sag_l1_count"]["enabled_by_default"]


async def test_a_reading_that_finds_no_memory_is_skipped():
    sent = []

    async def publish(topic, text, **_):
        sent.append(topic.split("/")[-1])
        if len(sent) == 1:
            raise MemoryError

    async with Rig().app(mqtt__discovery=False) as app:
        await until(lambda: app.state.version, 20)
        publisher = MeterPublisher(app)
        publisher.will()
        client = SimpleNamespace(publish=publish, idle=lambda: asyncio.sleep(0.1))
        with pytest.raises(TimeoutError):
            await asyncio.wait_for(publisher.serve(client), 2.5)
    assert sent == ["state", "state", "status", "availability"]

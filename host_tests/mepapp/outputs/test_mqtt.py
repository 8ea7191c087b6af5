"""The MQTT output against a real broker."""

import asyncio
import contextlib
import json
from urllib.parse import quote

import pytest

from device.hand_fed import SERIAL, Hurried, firmware, meet
from mepapp.metering.state import POWER, TIME
from mepapp.outputs import mqtt
from mepapp.prepare import meter_id
from support import ROOT, micropython
from support.mosquitto import PASSWORD, USER, Mosquitto, certificate, needs_mosquitto
from support.outputs import RUNTIMES, running, told
from support.rig import Rig, until

pytestmark = [needs_mosquitto, pytest.mark.real_time]

STATE, AVAILABILITY, STATUS, EVENT = (
    f"osgp-mep/A1/{leaf}" for leaf in ("state", "availability", "status", "event")
)
POWER_CONFIG = "homeassistant/sensor/osgp-mep_A1/power_import_w/config"


@pytest.fixture
def broker(tmp_path, monkeypatch):
    monkeypatch.setattr(mqtt, "_FIRST_DELAY_MS", 50)
    with Mosquitto(tmp_path) as started:
        yield started


def show(app, **values):
    app.state.put(POWER, {"meter_serial": "A1", "power_import_w": 5, **values}, 600_000)
    app.state.publish()


@contextlib.asynccontextmanager
async def output(url, online=lambda: True, clock=None, **settings):
    """The output alone, on a state that the test fills."""
    app = firmware({"mqtt": {"url": url, **settings}}, clock)
    app.online = online
    meet(app.state, "A1")
    show(app)
    async with app:
        yield app


async def noted(app, words):
    await until(lambda: words in app.notes.get("mqtt", ""), 30)


async def test_the_firmware_publishes_the_meter_and_announces_every_value(broker):
    rig, heard = Rig(), broker.listen()
    async with rig.app(mqtt__url=broker.url) as app:
        reading = json.loads(await heard.last("osgp-mep/+/state"))
        assert reading["meter_serial"] == rig.sim.truth()["meter_serial"]
        wanted = {name for name in reading if not name.startswith(("meter_", "currency"))}
        assert {"energy_import_wh", "power_import_w"} < wanted
        await heard.until(lambda: wanted <= {m.topic.split("/")[-2] for m in heard.messages})
        assert not app.supervisor.last_error
    await heard.last("osgp-mep/+/availability", "offline")


async def test_all_but_readings_and_events_is_retained(broker):
    heard = broker.listen()
    async with output(broker.url) as app:
        assert await heard.last(STATE) == b"".join(app.state.json()).decode()
        app.state.add_event(1, "one")
        await heard.last(EVENT)
        await heard.last(POWER_CONFIG)
        late = broker.listen()
        late.client.publish("end", "end")
        await late.last("end")
        kept = {message.topic for message in late.messages if message.retain}
        assert {AVAILABILITY, STATUS, POWER_CONFIG} <= kept
        assert not {STATE, EVENT} & kept


async def test_a_restarted_broker_gets_the_latest_reading_and_the_missed_events(broker):
    async with output(broker.url) as app:
        await broker.listen().last(POWER_CONFIG)
        broker.kill()
        await noted(app, "no connection")
        for watts in range(50):
            show(app, power_import_w=watts)
            await asyncio.sleep(0)
        app.state.put(TIME, {"time": 86_400}, 600_000)
        app.state.add_event(0x8020, 'over "265" V')
        broker.start()
        heard = broker.listen()
        event = json.loads(await heard.last(EVENT))
        assert event == {
            "number": 1,
            "time": "1970-01-02T00:00:00Z",
            "code": 0x8020,
            "text": 'over "265" V',
        }
        await heard.last(POWER_CONFIG)
        assert [json.loads(text)["power_import_w"] for text in heard.texts(STATE)] == [49]
        assert heard.texts(AVAILABILITY) == ["online"]
        assert len(heard.texts(EVENT)) == 1


async def test_deactivating_the_han_blanks_everything(broker):
    heard = broker.listen()
    async with output(broker.url) as app:
        app.state.set_message('{{ 1 }} "hi"')
        await heard.last(AVAILABILITY, "online")
        assert json.loads(heard.texts(STATUS)[-1]) == {"reason": None, "message": '{{ 1 }} "hi"'}
        app.state.set_han(False)
        app.state.add_event(1, "unseen")
        show(app, power_import_w=666)
        await heard.last(AVAILABILITY, "offline")
        assert json.loads(heard.texts(STATUS)[-1]) == {"reason": app.state.reason, "message": ""}
        show(app, power_import_w=7)
        app.state.set_han(True)
        await heard.last(AVAILABILITY, "online")
        assert [json.loads(text)["power_import_w"] for text in heard.texts(STATE)] == [5, 7]
        assert not heard.texts(EVENT)


async def test_discovery_follows_new_names_and_home_assistant(broker):
    heard = broker.listen()
    async with output(broker.url) as app:
        await heard.last(POWER_CONFIG)
        show(app, cost_today=-5)
        cost = json.loads(await heard.last("homeassistant/sensor/+/cost_today/config"))
        assert (cost["device_class"], cost["unit_of_measurement"]) == ("monetary", "EUR")
        assert len(heard.texts(POWER_CONFIG)) == 1
        heard.client.publish("homeassistant/status", "online")
        await heard.until(lambda: len(heard.texts(POWER_CONFIG)) == 2)


async def test_another_meter_gets_other_topics_whatever_its_serial(broker):
    heard, serial = broker.listen(), '../+/#"\0{{x}}å'
    async with output(broker.url) as app:
        await heard.last(AVAILABILITY, "online")
        meet(app.state, serial)
        show(app, meter_serial=serial)
        await heard.last(f"osgp-mep/{meter_id(serial)}/availability", "online")
        await heard.last(AVAILABILITY, "offline")
        config = await heard.last(POWER_CONFIG.replace("A1", meter_id(serial)))
        assert json.loads(config)["device"]["serial_number"] == serial
        assert len(heard.texts(STATE)) == 1


async def test_a_meter_that_is_no_longer_known_goes_offline(broker):
    heard = broker.listen()
    async with output(broker.url) as app:
        await heard.last(AVAILABILITY, "online")
        app.state.clear()
        app.state.publish()
        await heard.last(AVAILABILITY, "offline")
        assert len(heard.texts(STATE)) == 1


async def test_a_new_plan_for_the_same_meter_is_announced_on_the_same_connection(broker):
    heard = broker.listen()
    async with output(broker.url) as app:
        await heard.last(POWER_CONFIG)
        meet(app.state, "A1")
        app.state.meter["names"]["meter_firmware"] = "4.60.03"
        show(app)
        await heard.until(lambda: "4.60.03" in heard.texts(POWER_CONFIG)[-1])
        assert heard.texts(AVAILABILITY) == ["online"]


async def test_sub_meters_are_announced_as_what_they_measure(broker):
    heard, topic = broker.listen(), "homeassistant/sensor/+/mbus2_volume_m3/config"
    async with output(broker.url) as app:
        for medium, device_class in (("gas", "gas"), ("warm water", "water"), ("heat", "volume")):
            heard.messages.clear()
            show(app, mbus2_volume_m3=0, mbus2_medium=medium)
            volume = json.loads(await heard.last(topic))
            assert (volume["device_class"], volume["unit_of_measurement"]) == (device_class, "m³")
            assert volume["state_class"] == "total_increasing"
            assert volume["enabled_by_default"]
            assert volume["name"].lower() == f"{medium} meter 2 volume"
        show(app, sag_l1_count=0)
        sags = await heard.last("homeassistant/sensor/+/sag_l1_count/config")
        assert json.loads(sags)["enabled_by_default"]


async def test_it_waits_for_the_network(broker):
    up = []
    async with output(broker.url, online=lambda: up) as app:
        await noted(app, "waiting for the network")
        up.append(True)
        await noted(app, "connected to")


async def test_the_broker_answers_our_pings(broker):
    heard, clock = broker.listen(), Hurried(8)
    async with output(broker.url, clock=clock, discovery=False):
        await heard.last(AVAILABILITY, "online")
        await clock.sleep(33_000)  # when a ping that had no answer would have ended it
        heard.client.publish("end", "end")
        await heard.last("end")
        assert heard.texts(AVAILABILITY) == ["online"]


async def test_user_and_password(broker, capsys):
    address = f"127.0.0.1:{broker.login_port}"
    async with output(f"mqtt://{USER}:{quote(PASSWORD)}@{address}") as app:
        await noted(app, "connected to")
    async with output(f"mqtt://old:old@{address}", user=USER, password=PASSWORD) as app:
        await noted(app, "connected to")
    async with output(f"mqtt://{USER}:hunter2@{address}") as app:
        await noted(app, "not authorized")
    told = capsys.readouterr().err + json.dumps(app.status())
    assert "hunter2" not in told
    assert PASSWORD not in told


async def test_tls_verifies_the_broker(broker, tmp_path):
    heard, url = broker.listen(), f"mqtts://localhost:{broker.tls_port}"
    for address, ca_file in (
        (url, str(certificate(tmp_path / "stranger.pem"))),
        (url, None),
        (url.replace("localhost", "127.0.0.1"), str(broker.ca_file)),
    ):
        async with output(address, ca_file=ca_file) as app:
            await noted(app, "certificate verify failed")
    async with output(url, ca_file=str(broker.ca_file)):
        await heard.last(STATE)


async def test_a_ca_file_without_certificates_is_a_settings_error():
    async with output("mqtts://localhost:1", ca_file=str(ROOT / "LICENSE")) as app:
        await noted(app, "PEM")
    assert app.supervisor.last_error == "mqtt: mqtt.ca_file must hold certificates in PEM form"


async def test_dabbler_topics_have_their_own_will(broker):
    heard = broker.listen()
    async with output(broker.url, dabbler_topic="nes", discovery=False) as app:
        show(app, energy_export_wh=2, voltage_l2_v=228_159, power_factor_l1=-243, frequency_hz=50)
        await heard.last("nes/lwt", "Online")
        assert {
            message.topic: json.loads(message.payload)
            for message in heard.messages
            if message.topic.endswith("mydatajson")
        } == {
            "nes/meterConsumptionTotal/mydatajson": {"Rev_Act_Wh": 2},
            "nes/meterConsumptionFwd/mydatajson": {"Fwd_W": 5},
            "nes/frequency/mydatajson": {"Freq_mHz": 50},
            "nes/sensors/mydatajson": {"L2_RMS_V": 228_159, "L1_PF_Fac": -243},
        }
        for active, text in ((False, "Offline"), (True, "Online")):
            app.state.set_han(active)
            await heard.last("nes/lwt", text)
    await heard.last("nes/lwt", "Offline")
    await heard.last(AVAILABILITY, "offline")
    assert not heard.texts("homeassistant/#")


def on_micropython(build, **settings):
    return running("micropython", {"mqtt": settings}, folders=[build / "lib"])


@pytest.mark.parametrize("runtime", RUNTIMES)
@pytest.mark.parametrize(
    ("login", "words"),
    [
        ({"user": USER, "password": PASSWORD}, "connected to"),
        ({"user": USER, "password": "wrong"}, "we are not authorized"),
        ({"password": PASSWORD}, "we are not authorized"),
        ({}, "we are not authorized"),
    ],
)
def test_logging_in(broker, runtime, login, words):
    url = f"mqtt://127.0.0.1:{broker.login_port}"
    with running(runtime, {"mqtt": {"url": url, **login}}) as process:
        assert words in told(process, "mqtt")


@pytest.mark.parametrize("runtime", RUNTIMES)
@pytest.mark.parametrize("tls", [False, True])
def test_the_wrong_port_for_the_scheme_is_no_connection(broker, runtime, tls):
    url = f"mqtts://localhost:{broker.port}" if tls else f"mqtt://localhost:{broker.tls_port}"
    with running(runtime, {"mqtt": {"url": url, "ca_file": str(broker.ca_file)}}, 10) as process:
        assert "no connection to localhost" in told(process, "mqtt")


@pytest.mark.parametrize("runtime", RUNTIMES)
@pytest.mark.parametrize("tls", [False, True])
async def test_a_message_too_long_to_hold_is_skipped(broker, runtime, tls):
    heard, topic = broker.listen(), "homeassistant/sensor/+/voltage_l1_v/config"
    url = f"mqtts://localhost:{broker.tls_port}" if tls else broker.url
    with running(runtime, {"mqtt": {"url": url, "ca_file": str(broker.ca_file)}}):
        await heard.last(topic)
        for size in (*range(374, 382), 20_000):
            heard.client.publish("homeassistant/status", "x" * size)
        heard.client.publish("homeassistant/status", "online")
        await heard.until(lambda: len(heard.texts(topic)) == 2)
        assert heard.texts("osgp-mep/+/availability") == ["online"]


@micropython.needs_micropython
@pytest.mark.parametrize("tls", [False, True])
async def test_micropython_publishes_and_outlives_the_broker(broker, unix_build, tls):
    url = f"mqtts://localhost:{broker.tls_port}" if tls else broker.url
    with on_micropython(
        unix_build, url=url, ca_file=str(broker.ca_file), dabbler_topic="nes"
    ) as mp:
        await broker.listen().last("nes/lwt", "Online")
        broker.kill()
        broker.start()
        heard, serial = broker.listen(), SERIAL
        reading = json.loads(await heard.last(f"osgp-mep/{meter_id(serial)}/state"))
        assert (reading["meter_serial"], reading["voltage_l1_v"]) == (serial, 228.159)
        angle = await heard.last("homeassistant/sensor/+/voltage_angle_l1_l2_deg/config")
        assert json.loads(angle)["unit_of_measurement"] == "°"
        assert json.loads(await heard.last("osgp-mep/+/event"))["text"] == "héllo"
        assert json.loads(await heard.last("nes/sensors/mydatajson")) == {
            "L1_RMS_V": 228_159,
            "L1_RMS_A": 1000,
        }
        mp.kill()
        await heard.last("osgp-mep/+/availability", "offline")


@micropython.needs_micropython
@pytest.mark.parametrize("fault", ["signer", "name", "no ca_file"])
def test_micropython_verifies_the_broker(broker, unix_build, tmp_path, fault):
    host, ca_file, words = {
        "signer": ("localhost", str(certificate(tmp_path / "other.pem")), "not correctly signed"),
        "name": ("127.0.0.1", str(broker.ca_file), "does not match"),
        "no ca_file": ("localhost", None, "needs mqtt.ca_file"),
    }[fault]
    with on_micropython(unix_build, url=f"mqtts://{host}:{broker.tls_port}", ca_file=ca_file) as mp:
        assert words in told(mp, "mqtt")

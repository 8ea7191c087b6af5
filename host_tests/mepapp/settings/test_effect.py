from types import SimpleNamespace

import pytest

from mepapp.settings import Settings, effect, misnomers, schema
from mepcli.build import dist

WIFI = {"wifi.ssid": "home"}
OLED = {"screen.type": "ssd1306", "screen.clock": 0, "screen.data": 5}
# Where it runs, what is given, and the start of each warning without its "has no effect".
CASES = [
    (None, {"meter.port": "/dev/ttyUSB0", "mqtt.prefix": "osgp-mep", "peak.days": 2}, []),
    (None, {"web.port": 80, "web.password": "a password"}, ["web.password on a PC"]),
    (None, {"web.port": 80, "web.password": "a password", "prices.spot": "pushed"}, []),
    (None, WIFI | {"inputs.pulses": [4]}, ["inputs.pulses on a PC", "wifi.ssid on a PC"]),
    (None, {"network.bind": "0.0.0.0"}, ["network.bind without web.port or p1.port"]),
    (None, {"sunspec.port": 502, "network.bind": "192.0.2.2"}, []),
    (None, {"homewizard.enabled": True}, ["homewizard.enabled without web.port"]),
    (None, {"shelly.udp_ports": "1010, 2220"}, ["shelly.udp_ports hears no battery's broadcast"]),
    (None, {"shelly.udp_ports": 1010, "network.bind": "0.0.0.0"}, []),
    ("esp32", WIFI | {"shelly.udp_ports": [1010], "shelly.http": True}, []),
    (None, {"mqtt.user": "me"}, ["mqtt.user without mqtt.url"]),
    (None, {"mqtt.url": "broker", "mqtt.ca_file": "a"}, ["mqtt.ca_file with mqtt://"]),
    (None, {"mqtt.url": "mqtts://broker", "history.plots": False}, []),
    (None, {"history.plots": False}, ["history.plots without web.port or"]),
    (None, {"prices.export": 0.1}, ["prices.export without prices.import or"]),
    (None, {"prices.export": 0.1, "prices.import": 0}, []),
    (None, {"voltage.watch": False, "voltage.over_v": 250}, ["voltage.over_v without"]),
    (None, {"meter.security": "rc4", "meter.client_id": 7}, ["meter.client_id with rc4"]),
    ("pico", {"meter.port": "/dev/ttyUSB0"}, ["meter.port on a board"]),
    ("pico", {"setup.button": 4}, ["setup.button on a board without Wi-Fi"]),
    ("pico", {"inputs.alarms": [4]}, ["inputs.alarms without meter.register"]),
    ("pico", {"p1.uart": 0, "p1.tx": 0, "p1.dialect": "mx381"}, []),
    ("pico", {"p1.uart": 1}, ["p1.uart without p1.tx"]),
    ("pico", OLED | {"screen.dc": 6}, ["screen.dc with ssd1306"]),
    ("pico", OLED | {"screen.type": "st7789"}, ["screen.type without screen.dc"]),
    ("esp32", WIFI | {"web.password": "a password", "network.bind": "0.0.0.0"}, []),
    ("esp32", WIFI | {"web.password": "a password", "web.port": 0}, ["web.password without"]),
    ("esp32", WIFI | {"mqtt.url": "mqtts://broker"}, ["mqtt.url without mqtt.ca_file"]),
]


@pytest.mark.parametrize(("board", "given", "expected"), CASES)
def test_a_setting_is_warned_of_only_where_it_has_no_effect(board, given, expected):
    facts = board and SimpleNamespace(**dist.facts(board))
    warnings = effect.warnings(Settings({"meter.key": "0" * 16}, given), facts)
    assert len(warnings) == len(expected), warnings
    for warning, start in zip(warnings, expected, strict=True):
        assert warning.replace(" has no effect", "").startswith(start)


def test_the_tables_name_only_settings_and_sections():
    named = [effect.ONLY_ON_A_PC, effect.ONLY_ON_A_BOARD]
    named += [names for row in effect.NEEDS + effect.NEEDLESS for names in row[:2]]
    named += [meant for meant, _ in misnomers._ALSO_CALLED]
    known = set(schema.SETTINGS) | {name.split(".")[0] for name in schema.SETTINGS}
    assert {name.rstrip(".") for name in " ".join(named).split()} <= known

"""The grid meters' settings, and their share of a board's sockets."""

from types import SimpleNamespace

import pytest

from mepapp.platform import SettingsError
from mepapp.settings import Settings
from mepapp.settings.parts import parts_of
from mepcli.build import dist

SERVERS = {"web", "sunspec", "p1"}
WIFI = {"wifi.ssid": "home"}


def parts(board, given):
    facts, settings = SimpleNamespace(**dist.facts(board)), Settings({"meter.key": "0" * 16}, given)
    settings.check_for(facts)
    return parts_of(settings, facts, "state")


def test_each_is_off_until_it_is_named():
    assert not parts("pico_w", WIFI).keys() & {"shelly", "sunspec", "shelly_http", "homewizard"}


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"shelly.udp_ports": [1010]}, "shelly.udp_ports needs wifi.ssid"),
        ({"sunspec.port": 502}, "sunspec.port needs wifi.ssid"),
        (WIFI | {"shelly.udp_ports": [1010, 2220, 2222]}, "at most 2 on a board"),
        (WIFI | {"shelly.udp_ports": [1010, 1010]}, "different ports"),
        (WIFI | {"shelly.udp_ports": [0]}, "shelly.udp_ports"),
        (WIFI | {"sunspec.port": 2001, "p1.port": 2001}, "in both p1.port and sunspec.port"),
        (WIFI | {"sunspec.port": 80}, "in both web.port and sunspec.port"),
    ],
)
def test_what_cannot_work_is_refused(given, words):
    with pytest.raises(SettingsError, match=words):
        parts("pico_w", given)


@pytest.mark.parametrize(
    ("board", "given", "clients"),
    [
        ("pico_w", {}, {"web": 3, "sunspec": 1}),
        ("pico_w", {"web.port": 0}, {"sunspec": 2}),
        ("pico_w", {"p1.port": 2001}, {"web": 2, "sunspec": 1, "p1": 1}),
        ("esp32", {"p1.port": 2001}, {"web": 3, "sunspec": 2, "p1": 1}),
        ("esp32", {"shelly.udp_ports": [1010, 2220]}, {"web": 3, "sunspec": 2}),
        ("esp32", {"shelly.udp_ports": [1, 2], "p1.port": 3}, {"web": 2, "sunspec": 1, "p1": 1}),
    ],
)
def test_the_broker_keeps_its_connection(board, given, clients):
    found = parts(board, WIFI | {"mqtt.url": "broker", "sunspec.port": 502} | given)
    assert {name: found[name]["clients"] for name in found.keys() & SERVERS} == clients

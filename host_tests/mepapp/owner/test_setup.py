"""The set-up network, and the button that reopens it."""

import socket
import sys
from types import SimpleNamespace

import pytest

from mepapp import settings
from support.home import ONLINE, PASSWORD
from support.rig import KEY

FRESH = {"meter.key": KEY.decode(), "wifi.ssid": "home", "web.password": PASSWORD}
QUERY = bytes.fromhex("abcd01000001000000000000") + b"\7example\3org\0\0\1\0\1"
BUTTON = "the set-up button"


def hold(home, seconds):
    home.pressed = True
    home.run(seconds)
    home.pressed = False
    home.run(3)


def opened_a_network(home):
    return any(call["interface"] == "access point" for call in home.radio)


def test_a_new_board_leads_a_phone_to_its_form_and_takes_settings(home):
    (home.folder / "config.json").unlink()
    home.run(1)
    assert {"ssid": "osgp-mep-beef", "security": 0} in [call.get("options") for call in home.radio]
    with socket.socket(type=socket.SOCK_DGRAM) as asker:
        asker.settimeout(20)
        asker.sendto(QUERY, ("127.0.0.1", home.port))
        home.run(1)
        assert asker.recv(512).endswith(b"\x7f\0\0\1")
    assert "Location: http://127.0.0.1/settings" in home.request("GET", "/generate_204").head
    assert "Content-Encoding: gzip" in home.request("GET", "/settings").head
    assert home.post(FRESH | {"wifi.ssid": 'Åse"s'}).status == 200
    home.until(lambda: home.resets, 3, step=0.1)
    assert home.resets == ["new settings"]
    assert (home.radio[-1]["interface"], home.radio[-1]["on"]) == ("access point", False)
    assert settings.load(str(home.folder / "config.json"))["wifi.ssid"] == 'Åse"s'
    home.until(lambda: home.said("web page: "), 60)


def test_a_broken_file_is_named_and_only_the_button_lets_it_be_replaced(home):
    home.put("config.json", broken := b'{"meter":\n{"key": "the old secret" "baud": 1}}')
    home.run(1)
    assert "line 2: a comma" in home.get("/api/settings")["problem"]
    assert home.post(FRESH).status == 403
    hold(home, 6)
    assert home.post(FRESH).status == 200
    home.run(2)
    assert home.resets[:2] == [BUTTON, "new settings"]
    assert home.stored("config.json")["wifi"] == {"ssid": "home"}
    assert (home.folder / "config.json.bad").read_bytes() == broken


def test_a_file_in_another_encoding_is_kept_too(home):
    home.put("config.json", latin := '{"wifi": {"ssid": "Søren"}}'.encode("latin-1"))
    home.run(1)
    hold(home, 6)
    assert home.post(FRESH).status == 200
    assert (home.folder / "config.json.bad").read_bytes() == latin


def test_only_a_held_button_reopens_set_up_which_ends_by_itself(home):
    home.configure(**ONLINE, meter__refresh_s=10)
    home.until_it_reads()
    home.resets.clear()
    home.in_range = False
    for _ in range(2):
        hold(home, 4)
        home.run(300)
    assert (home.resets, opened_a_network(home)) == ([], False)
    hold(home, 6)
    assert (home.resets, opened_a_network(home)) == ([BUTTON], True)
    home.run(590)
    assert (home.resets, home.feeds > 1000) == ([BUTTON], True)
    home.until_it_reads()
    assert home.resets == [BUTTON, "the end of set-up"]


@pytest.mark.parametrize("button", [0, "bootsel"])
def test_no_reset_comes_while_the_button_is_down(home, button):
    home.facts["SETUP_BUTTON"] = button
    home.until_it_reads()
    home.resets.clear()
    home.pressed = True
    home.run(100)
    assert home.resets == []
    home.pressed = False
    home.run(1)
    assert home.resets == [BUTTON]


def test_a_reset_for_another_reason_waits_for_bootsel_too(home):
    home.facts["SETUP_BUTTON"] = "bootsel"
    home.pressed = True
    home.run(50)
    assert home.resets == []
    home.pressed = False
    home.run(0.2)
    assert len(home.resets) == 1


def test_a_button_that_is_stuck_does_nothing(home):
    home.pressed = True
    home.until_it_reads()
    home.run(60)
    home.pressed = False
    home.run(5)
    assert (BUTTON in home.resets, opened_a_network(home)) == (False, False)


def test_every_name_is_ours_and_other_packets_get_nothing(board, monkeypatch):
    monkeypatch.setitem(sys.modules, "network", SimpleNamespace())
    from mepapp.owner.access_point import dns_reply

    assert dns_reply(QUERY, "192.168.4.1").hex() == (
        "abcd85000001000100000000" + QUERY[12:].hex() + "c00c00010001000000050004c0a80401"
    )
    assert dns_reply(QUERY[:-3] + b"\x1c\0\1", "192.168.4.1")[6:8] == b"\0\0"
    assert {dns_reply(QUERY[:size], "192.168.4.1") for size in range(len(QUERY))} == {None}
    assert dns_reply(dns_reply(QUERY, "192.168.4.1"), "192.168.4.1") is None

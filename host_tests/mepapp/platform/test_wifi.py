import asyncio
import importlib
import sys
from itertools import pairwise
from types import SimpleNamespace

import pytest

from mep.runtime import Clock
from mepapp.platform.supervisor import Supervisor
from support.home import ONLINE, PREPARING, SMALL_HEAP
from support.rig import now, until

SETTINGS = {"ssid": "home", "password": " secret ", "hostname": "osgp-mep", "low_power": False}
WRONG, MISSING = "the password is wrong", "the network is not in range"
ANSWER_S = 3  # that an attempt takes to fail
# The size of each region, what is free in it, its largest block, and the least that was ever free.
PLENTY = ((15_000, 4000, 3000, 100), (113_000, 30_000, 20_000, 9000))
STARVED = {
    "too little": ((15_000, 4000, 3000, 100), (113_000, 4000, 4000, 900)),
    "in crumbs": ((15_000, 9000, 1500, 100), (113_000, 30_000, 1900, 900)),
}
NO_MEMORY = "a lack of memory for the radio"


class Pico:
    """As extmod/network_cyw43.c: the status is the driver's, and each attempt starts afresh."""

    platform = "rp2"
    joined = False
    fails_with = None

    def __init__(self):
        self.attempts = []

    def active(self, on):
        pass

    def connect(self, ssid, password):
        self.attempts.append(now())
        self.joined = not self.fails_with and (ssid, password) == ("home", " secret ")

    def disconnect(self):
        self.joined = False

    def isconnected(self):
        return self.joined

    def status(self):
        return 3 if self.joined else self.fails_with if self._has_failed() else 1

    def ifconfig(self):
        return ["192.0.2.7"]

    def _has_failed(self):
        return now() - self.attempts[-1] > ANSWER_S


class Esp32(Pico):
    """As network_wlan_status in ports/esp32/network_wlan.c of 1.25. `fails_with` is ESP-IDF's
    reason. The last one stands until the next, and most are hidden while the port retries."""

    platform = "esp32"
    retries = True
    reason = 0
    regions = PLENTY

    def idf_heap_info(self, capabilities):
        """As the module `esp32`. Unless only the internal memory is asked for, PSRAM counts."""
        psram = [] if capabilities & 0x800 else [(4_000_000,) * 4]
        return [*self.regions, *psram]

    def config(self, reconnects):
        self.retries = reconnects != 0

    def status(self):
        if self.joined:
            self.reason = 0
            return 1010
        if self._has_failed():
            self.reason = self.fails_with
        if self.reason in (201, 210, 211, 212):
            return self.reason
        if self.reason in (202, 205):
            return 202
        return 1001 if self.retries or not self._has_failed() else self.reason


@pytest.fixture
def join(monkeypatch):
    def join(radio):
        network = SimpleNamespace(STA_IF=0, WLAN=lambda _: radio)
        network.hostname = lambda name: setattr(radio, "hostname", name)
        monkeypatch.setitem(sys.modules, "network", network)
        monkeypatch.setitem(sys.modules, "esp32", radio)
        for name in ("radio", "wifi"):
            module = importlib.reload(importlib.import_module("mepapp.platform." + name))
            monkeypatch.setattr(module, "sys", radio)
        wifi, notes = module.Wifi(SETTINGS), {}
        radio.supervisor = Supervisor(Clock())
        wifi.start(radio.supervisor, notes)
        return wifi, notes

    return join


async def test_joining_backs_off_and_begins_anew_after_a_drop(join, capsys):
    radio = Pico()
    radio.fails_with = -2
    wifi, notes = join(radio)
    await asyncio.sleep(600)
    assert (wifi.online, notes["wifi"]) == (False, MISSING)
    waits = [int(b - a - ANSWER_S) for a, b in pairwise(radio.attempts)]
    assert (waits[:3], waits[-1]) == ([5, 7, 11], 123)

    radio.fails_with = None
    await until(lambda: wifi.online, 141)
    radio.joined = False
    await until(lambda: not wifi.online, 3)
    await until(lambda: wifi.online, 3)
    assert (radio.hostname, notes["wifi"]) == ("osgp-mep", "192.0.2.7")
    assert "secret" not in capsys.readouterr().err


@pytest.mark.parametrize(
    ("port", "status", "told"),
    [
        (Pico, -3, WRONG),
        (Pico, -2, MISSING),
        (Pico, -1, "the network refuses us: check the password"),
        (Esp32, 15, WRONG),  # the four-way handshake timed out, as it does with a wrong WPA2 key
        (Esp32, 202, WRONG),
        (Esp32, 204, WRONG),
        (Esp32, 201, MISSING),
        (Esp32, 210, "the network refuses us: check the password"),
        (Esp32, 200, "cannot join"),
    ],
)
async def test_a_wrong_password_is_told_from_a_missing_network(join, port, status, told):
    radio = port()
    radio.fails_with = status
    _, notes = join(radio)
    await until(lambda: notes, 21)
    assert notes == {"wifi": told}


@pytest.mark.parametrize(("first", "then", "told"), [(202, 201, MISSING), (201, 15, WRONG)])
async def test_an_esp32s_last_reason_does_not_stick(join, first, then, told):
    radio = Esp32()
    radio.fails_with = first
    _, notes = join(radio)
    await until(lambda: notes, 21)
    radio.fails_with = then
    await asyncio.sleep(50)
    assert notes == {"wifi": told}


@pytest.mark.parametrize("how", STARVED)
async def test_a_radio_that_stays_starved_ends_the_stage_and_one_that_recovers_does_not(join, how):
    radio = Esp32()
    join(radio)
    for _ in range(5):
        radio.regions = STARVED[how]
        await asyncio.sleep(85)
        radio.regions = PLENTY
        await asyncio.sleep(35)
    assert radio.supervisor.reason == ""
    radio.regions = STARVED[how]
    await until(lambda: radio.supervisor.reason, 151)
    assert (radio.supervisor.reason, radio.supervisor.restarts) == (NO_MEMORY, {})


@pytest.mark.parametrize("heap", [SMALL_HEAP, 1_000_000])
def test_an_esp32_shows_what_its_radio_has_left_and_restarts_to_give_it_more(home, heap):
    home.facts["HEAP"], home.idf_heap = heap, PLENTY
    home.configure(**ONLINE, history__plots=False)
    home.until(lambda: home.said("security: "), 60)
    assert home.get("/api/status")["radio_memory"] == {"free": 34_000, "largest": 20_000}
    home.idf_heap = STARVED["too little"]
    home.run(35)
    assert home.get("/api/status")["radio_memory"] == {"free": 8000, "largest": 4000}
    home.until(lambda: home.resets == [*PREPARING, NO_MEMORY], 120, step=5)
    home.idf_heap = PLENTY
    home.run(200)
    status = home.get("/api/status")
    assert (status["reset_cause"], status["live"], len(home.resets)) == (NO_MEMORY, True, 3)


def test_another_board_has_no_such_figure(home):
    home.configure(**ONLINE)
    home.until_it_reads()
    assert home.get("/api/status")["radio_memory"] is None


def test_a_missing_network_never_holds_up_the_readings(home):
    home.configure(**ONLINE, wifi__low_power=True)
    home.in_range = False
    home.until_it_reads()
    home.run(150)
    assert (len(home.readings) > 97, len(home.said(MISSING))) == (True, 1)
    options = [call["options"] for call in home.radio if "options" in call]
    assert options[-2:] == [{"pm": "power save"}, {"txpower": 8}]


@pytest.mark.readable
@pytest.mark.parametrize("stage", ["run", "set-up"])
def test_the_radio_starts_before_the_applications_code_is_loaded(home, stage):
    home.configure(**ONLINE)
    home.until_it_reads()
    if stage == "set-up":
        (home.folder / "config.json").unlink()
    home.start_afresh()
    home.run(5)
    large = ("mep.channel", "mepapp.metering", "mepapp.outputs", "mepapp.prepare")
    large += ("mepapp.settings", "mepapp.owner.desk", "mepapp.platform.http")
    assert [name for name in home.radio[0]["loaded"] if name.startswith(large)] == []

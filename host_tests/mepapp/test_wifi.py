import asyncio
import gc
import sys
from itertools import pairwise
from types import SimpleNamespace

from mepapp.app import App
from mepapp.settings import Settings
from mepcli import dist
from support.rig import KEY, Rig, now, until


class Radio:
    in_range = joined = False

    def __init__(self):
        self.attempts = []

    def active(self, on):
        pass

    def connect(self, ssid, password):
        self.attempts.append(now())
        self.joined = self.in_range and (ssid, password) == ("home", " secret ")

    def disconnect(self):
        self.joined = False

    def isconnected(self):
        return self.joined

    def status(self):
        return 3 if self.joined else -2

    def ifconfig(self):
        return ["192.0.2.7"]


async def test_joining_backs_off_and_never_holds_up_the_readings(monkeypatch, capsys):
    radio, names = Radio(), []
    network = SimpleNamespace(
        STA_IF=0, STAT_WRONG_PASSWORD=-3, STAT_NO_AP_FOUND=-2, WLAN=lambda _: radio
    )
    network.hostname = names.append
    monkeypatch.setitem(sys.modules, "network", network)
    monkeypatch.delitem(sys.modules, "mepapp.wifi", raising=False)
    set_to = [(2021, 1, 1)]
    rtc = SimpleNamespace(datetime=lambda *new: set_to.extend(new) or set_to[-1])
    monkeypatch.setitem(sys.modules, "machine", SimpleNamespace(RTC=lambda: rtc))
    document = {"wifi": {"ssid": "home", "password": " secret "}, "web": {"port": 0}}
    settings = Settings(document, {"meter.key": KEY, "console.format": "off"})
    async with App(settings, Rig().port, board=SimpleNamespace(**dist.facts("pico_w"))) as app:
        await asyncio.sleep(600)
        assert (app.online, app.notes["wifi"]) == (False, "the network is not in range")
        assert app.state.readings > 390
        waits = [round(b - a) for a, b in pairwise(radio.attempts)]
        assert (waits[:3], waits[-1]) == ([22, 24, 28], 140)

        radio.in_range = True
        await until(lambda: app.online, 141)
        radio.joined = False
        await until(lambda: not app.online, 3)
        await until(lambda: app.online, 3)
    assert [fields[:5] for fields in set_to[1:]] == [(2025, 6, 18, 2, 9)]
    assert names == ["osgp-mep"]
    assert "secret" not in capsys.readouterr().err


async def test_an_output_that_would_starve_the_polling_is_not_started(monkeypatch, capsys):
    monkeypatch.setattr(gc, "mem_free", lambda: 40_000, raising=False)
    settings = Settings(
        {"p1": {"uart": 1, "tx": 4}, "screen": {"type": "ssd1306"}}, {"meter.key": KEY}
    )
    async with App(settings, Rig().port, board=SimpleNamespace(**dist.facts("pico"))) as app:
        await until(lambda: app.state.readings > 3, 20)
    assert "screen: not started: the board has too little memory" in capsys.readouterr().err
    assert "not started" not in app.notes.get("p1", "")

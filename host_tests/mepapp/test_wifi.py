import asyncio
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
    assert names == ["osgp-mep"]
    assert "secret" not in capsys.readouterr().err

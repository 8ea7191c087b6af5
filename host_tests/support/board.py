"""The firmware as on a board, on CPython, with stand-ins for `machine` and `network`."""

import asyncio
import importlib
import sys
import time
from types import SimpleNamespace

import mepboot
from device import stand_in
from mepapp import settings
from mepapp.app import App
from mepcli import dist

from .rig import Rig


class Radio:
    PM_POWERSAVE = "power save"

    def __init__(self):
        self.on, self.options, self.switched_on_at = False, {}, None

    def active(self, on):
        self.on, self.switched_on_at = on, asyncio.get_running_loop().time()

    def config(self, **options):
        assert self.on, "an ESP32 takes no settings for a radio that is off"
        self.options |= options

    def scan(self):
        return [
            (b"far", b"", 1, -80, 3, 0),
            (b"<b>home</b>", b"", 6, -40, 3, 0),
            (b"\xff", b"", 1, -1, 0, 0),
        ]

    def connect(self, *_):
        pass

    def isconnected(self):
        return True

    def status(self):
        return 3

    def ifconfig(self):
        return ["127.0.0.1"]


class Board:
    """Its file system is the working directory."""

    def __init__(self, monkeypatch, folder):
        self.machine = importlib.reload(stand_in)
        self.radios = Radio(), Radio()
        self.facts = SimpleNamespace(**dist.facts("esp32"))
        network = SimpleNamespace(STA_IF=0, AP_IF=1, STAT_WRONG_PASSWORD=-3, STAT_NO_AP_FOUND=-2)
        network.WLAN, network.hostname = self.radios.__getitem__, str
        monkeypatch.chdir(folder)
        monkeypatch.setitem(sys.modules, "machine", self.machine)
        monkeypatch.setitem(sys.modules, "network", network)
        monkeypatch.setattr(time, "ticks_ms", int, raising=False)
        monkeypatch.setattr(mepboot, "attach", lambda: None)
        for module in (
            "mepboot.system",
            "mepapp.wifi",
            "mepapp.button",
            "mepapp.setup.access_point",
        ):
            importlib.reload(importlib.import_module(module))

    def system(self):
        system = sys.modules["mepboot.system"].System()
        system.arm()
        return system

    def app(self, rig=None, **overrides):
        """The firmware, by config.json. Name an overriding setting with __ for its dot."""
        given = {name.replace("__", "."): value for name, value in overrides.items()}
        chosen = settings.load("config.json", {"console.format": "off", **given})
        port = (rig or Rig()).port
        return App(chosen, port, state_folder="state", board=self.facts, system=self.system())

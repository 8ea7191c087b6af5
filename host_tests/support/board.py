"""Single parts of a board's firmware on CPython. `home` runs all of it, under MicroPython."""

import importlib
import sys
import time

from device import stand_in
from mep.runtime import Clock
from mepapp.owner.updates import Updates
from mepapp.platform.storage import Store
from mepapp.platform.supervisor import Supervisor

from . import bundles


class Board:
    """Its file system is the working directory."""

    def __init__(self, monkeypatch, folder):
        self.machine = importlib.reload(stand_in)
        monkeypatch.chdir(folder)
        monkeypatch.setitem(sys.modules, "machine", self.machine)
        monkeypatch.setattr(time, "ticks_ms", int, raising=False)
        for module in ("mepboot.system", "mepapp.platform.watchdog"):
            importlib.reload(importlib.import_module(module))

    def system(self):
        system = sys.modules["mepboot.system"].System()
        system.arm()
        return system

    def updates(self, supervisor=None, **settings):
        """What takes an update in on an `esp32`."""
        usual = {"board": "esp32", "public_key": bundles.public(), "left_out": []}
        return Updates(usual | settings, Store("state"), {}, supervisor or Supervisor(Clock()))

"""The parts of the firmware, put together according to the settings."""

import asyncio
import gc

import mep
from mep.runtime import Clock

from . import VERSION, security
from .derived import Derived
from .log import log
from .poller import Poller
from .recovery import Recovery
from .settings import Settings
from .state import State
from .store import Store
from .supervisor import Supervisor
from .textfile import SettingsError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .recovery import Port
    from .uplink.service import Uplink

# In the order in which they get a board's heap, with the kilobytes that each takes on an RP2040.
_OUTPUTS = (("console", 0), ("screen", 32), ("p1", 9), ("mqtt", 44), ("web", 27))
_HISTORY, _HISTORY_KB = ("plots", "sub_meters", "power_quality"), 30
_WORKING_KB = 18  # what must stay free for polling
_gc: "Any" = gc


def attach(settings: Settings, port: "Port", clock: Clock) -> mep.Meter:
    return mep.attach(
        port,
        settings["meter.key"],
        security=settings["meter.security"],
        key_type=settings["meter.key_type"],
        client_id=settings["meter.client_id"],
        baud=settings["meter.baud"],
        clock=clock,
    )


class App:
    """`await app.run()` runs for ever; `async with app` runs beside the block."""

    def __init__(
        self,
        settings: Settings,
        port: "Port",
        clock: "Clock | None" = None,
        state_folder: "str | None" = None,
        register_again: bool = False,
        board: "Any" = None,
    ) -> None:
        self.settings = settings
        self.board = board  # None on a PC
        self.bind: str = settings["network.bind"] or ("0.0.0.0" if board else "127.0.0.1")
        self.online = not board  # whether the network is up
        self._wifi = bool(board and settings["wifi.ssid"])
        if self._wifi and not board.WIFI:
            raise SettingsError("wifi.ssid is set, but this board has no Wi-Fi")
        self.web_port: int = settings["web.port"]
        if self.web_port is None:
            self.web_port = 80 if self._wifi else 0
        if (
            board
            and not self._wifi
            and (self.web_port or settings["mqtt.url"] or settings["p1.port"])
        ):
            raise SettingsError("the web page, MQTT and p1.port need wifi.ssid")
        self.notes: dict[str, str] = {}  # how each output is doing, for the status
        self.store = Store(state_folder)
        self.register_again = register_again
        self.uplink: Uplink | None = None
        self.clock = clock or Clock()
        self.started = self.clock.now()
        self.meter = attach(settings, port, self.clock)
        self.state = State(self.clock)
        self.recovery = Recovery(port, self.meter.channel)
        self.poller = Poller(self.meter, self.state, self.recovery, settings["meter.refresh_s"])
        self.supervisor = Supervisor(self.clock)
        self.derived = Derived(self)
        self.poller.derive = self.derived.update
        self._security = security.Memory(self)

    async def __aenter__(self) -> "App":
        if self.settings["meter.register"]:
            from .uplink import service

            self.uplink = service.start(self)
        self.supervisor.start("poller", self.poller.run)
        self.supervisor.start("security", self._security.run)
        self.supervisor.start("state", self.state.run)
        if self._wifi:
            self._start("wifi", "mepapp.wifi")
        wanted = self._wanted()
        for name, size_kb in _OUTPUTS:
            if wanted[name]:
                self._start(name, "mepapp.outputs." + name, size_kb)
        shown = any(wanted[name] for name in wanted if name != "console")
        if shown and any(self.settings["history." + part] for part in _HISTORY):
            self._start("history", "mepapp.history", _HISTORY_KB)
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.supervisor.stop()
        if self.uplink:
            self.uplink.close()

    async def run(self) -> None:
        async with self:
            await asyncio.Event().wait()

    def status(self) -> "dict[str, Any]":
        """How the firmware is doing. It holds no key, password or reading."""
        problem, channel = self.state.problem, self.meter.channel
        return {
            "version": VERSION,
            "uptime_s": (self.clock.now() - self.started) // 1000,
            "live": self.state.live,
            "reason": self.state.reason,
            "problem": problem and str(problem),
            "advice": problem and problem.advice,
            "security": channel.mode,
            "engine": channel.engine,
            "registration": self.uplink and self.uplink.device.status,
            "link": self.meter.link.counters,
            "recovery": self.recovery.counts,
            "restarts": self.supervisor.restarts,
            "last_error": self.supervisor.last_error,
            "outputs": self.notes,
        }

    def _wanted(self) -> "dict[str, Any]":
        chosen = self.settings
        return {
            "console": chosen["console.format"] != "off",
            "screen": chosen["screen.type"],
            "web": self.web_port,
            "mqtt": chosen["mqtt.url"],
            "p1": chosen["p1.port"] or chosen["p1.uart"] is not None,
        }

    def _start(self, name: str, module: str, size_kb: int = 0) -> None:
        async def run() -> None:
            if (
                size_kb
                and name not in self.supervisor.restarts
                and not await self._has_room(size_kb)
            ):
                self.notes[name] = "not started: the board has too little memory left"
                log(f"{name}: {self.notes[name]}")
                return
            output: Any = __import__(module, None, None, ("run",))
            await output.run(self)

        self.supervisor.start(name, run)

    async def _has_room(self, size_kb: int) -> bool:
        """Polling takes what it needs first, so that no output can starve it."""
        if not (self.board and hasattr(gc, "mem_free")):
            return True
        await self.state.changed(0)
        gc.collect()
        return bool(_gc.mem_free() >= 1024 * (size_kb + _WORKING_KB))

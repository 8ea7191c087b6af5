"""The parts of the firmware, put together according to the settings."""

import asyncio

import mep
from mep import overlays
from mep.runtime import Clock

from . import VERSION, heap, security
from .derived import Derived
from .log import log
from .poller import Poller
from .recovery import Recovery
from .settings import Settings
from .state import State
from .store import Store
from .supervisor import Supervisor

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from mepboot.system import System

    from .recovery import Port
    from .uplink.service import Uplink

# In the order in which they get a board's heap, with the kilobytes that each takes on an RP2040.
_OUTPUTS = (("console", 0), ("screen", 26), ("p1", 11), ("mqtt", 24), ("web", 15))
_HISTORY = ("plots", "sub_meters", "power_quality")  # each of which asks for its own room
_HISTORY_KB = 10  # its own code, and the least that a part is of any use in
_WORKING_KB = 24  # what must stay free for polling, overlays, and messages on their way
_SPACING_MS = 1000  # for one load's inrush to pass before the next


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
    """`await app.run()` runs until `restart`; `async with app` runs beside the block."""

    def __init__(
        self,
        settings: Settings,
        port: "Port",
        clock: "Clock | None" = None,
        state_folder: "str | None" = None,
        register_again: bool = False,
        board: "Any" = None,
        system: "System | None" = None,
    ) -> None:
        self.settings = settings
        self.board = board  # None on a PC
        self.system = system  # likewise
        self.bind: str = settings["network.bind"] or ("0.0.0.0" if board else "127.0.0.1")
        self.online = not board  # whether the network is up
        self._wifi = bool(board and settings["wifi.ssid"])
        if board:
            settings.check_network(board)
        self.web_port: int = settings["web.port"]
        if self.web_port is None:
            self.web_port = 80 if self._wifi else 0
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
        self._starting = asyncio.Lock()
        self.unstarted = 0  # outputs that still wait for their turn
        self.lean = False  # whether to start the page alone, which leaves the owner room to work
        self.restart_reason = ""
        self._restarting = asyncio.Event()

    async def __aenter__(self) -> "App":
        if self.settings["meter.register"]:
            from .uplink import service

            self.uplink = service.start(self)
        self.supervisor.start("poller", self.poller.run)
        self.supervisor.start("security", self._security.run)
        self.supervisor.start("state", self.state.run)
        if self.system:
            from .guard import Guard

            self.supervisor.start("guard", Guard(self, self.system).run)
        if self._wifi:
            self._start("wifi", "mepapp.wifi")
        wanted = self._wanted()
        for name, size_kb in _OUTPUTS:
            if wanted[name] and self.lean and name not in ("console", "web"):
                self.notes[name] = "paused while the settings are open"
            elif wanted[name]:
                self._start(name, "mepapp.outputs." + name, size_kb)
        shown = any(wanted[name] for name in wanted if name != "console")
        if shown and not self.lean and any(self.settings["history." + part] for part in _HISTORY):
            self._start("history", "mepapp.history", _HISTORY_KB)
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.supervisor.stop()
        if self.uplink:
            self.uplink.close()

    async def run(self) -> None:
        async with self:
            await self._restarting.wait()

    def restart(self, reason: str) -> None:
        """End `run` in good order. On a board, a reset follows."""
        self.restart_reason = reason
        self._restarting.set()

    def has_room(self, name: str, size_kb: int) -> bool:
        """Whether a board's heap can take that much more. If not, the log and the status say so."""
        overlays.release()
        free = heap.tidy() if self.board else None
        if free is None or free >= 1024 * (size_kb + _WORKING_KB):
            return True
        self.notes[name] = "not started: the board has too little memory left"
        log(f"{name}: {self.notes[name]}")
        return False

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
            "reset_cause": self.system and self.system.cause,
            "last_error": self.supervisor.last_error or (self.system and self.system.error) or None,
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
            if not self.board or name == "console" or name in self.supervisor.restarts:
                await _load(module).run(self)
            elif output := await self._load_in_turn(name, module, size_kb):
                await output.run(self)

        self.supervisor.start(name, run)

    async def _load_in_turn(self, name: str, module: str, size_kb: int) -> "Any":
        """Loads come on one at a time, after polling has taken the power and memory it needs."""
        self.unstarted += 1
        try:
            async with self._starting:
                await self.state.changed(0)
                await self.clock.sleep(_SPACING_MS)
                return _load(module) if self.has_room(name, size_kb) else None
        finally:
            self.unstarted -= 1


def _load(module: str) -> "Any":
    return __import__(module, None, None, ("run",))

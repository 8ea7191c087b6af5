"""What runs under MicroPython: the firmware, or set-up where that cannot run yet."""

import asyncio
import sys

from mep.runtime import Clock

from . import VERSION, settings
from .log import log
from .textfile import SettingsError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from mepboot.system import System

CONFIG = "config.json"
STATE = "state"
# Reasons to restart that change how the next start goes.
SETUP_BUTTON = "the set-up button"
LEAN_START = "the settings page"
_USUAL_BAUD = 9600


def main(system: "System | None" = None) -> str:
    """Returns why the board is to restart. `system` is None on the unix port."""
    log(f"osgp-mep {VERSION}" + (f", started by {system.cause}" if system else ""))
    return asyncio.run(_on_a_board(system) if system else _on_unix())


async def _on_unix() -> str:
    from .app import App
    from .tty import TtyPort

    clock = Clock()
    try:
        chosen = _load()
        port = TtyPort(chosen["meter.port"], chosen["meter.baud"], clock)
        await App(chosen, port, clock, STATE).run()
    except SettingsError as error:
        log(str(error))
    sys.exit(2)


async def _on_a_board(system: "System") -> str:
    board: Any = __import__("board")
    problem = None
    if system.cause != SETUP_BUTTON:
        try:
            return await _run(board, system)
        except SettingsError as error:
            problem = str(error)
    from .waiting import wait_for_settings

    return await wait_for_settings(board, system, problem)


async def _run(board: "Any", system: "System") -> str:
    from .hardware import BoardPort

    clock = Clock()
    port = BoardPort(board, _USUAL_BAUD, clock)
    port.power(True)  # so that it settles while the rest loads
    powered_at = clock.now()
    try:
        chosen = _load()
        chosen.check_for(board)
        if chosen["meter.baud"] != _USUAL_BAUD:
            port.set_baud(chosen["meter.baud"])
        from .app import App

        app = App(chosen, port, clock, STATE, board=board, system=system)
        app.lean = system.cause == LEAN_START
    except SettingsError:
        port.power(False)
        raise
    app.recovery.powered_at = powered_at
    await app.run()
    return app.restart_reason


def _load() -> settings.Settings:
    chosen = settings.load(CONFIG)
    settings.unload_reader()
    return chosen

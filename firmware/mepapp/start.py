"""What `main.py` runs under MicroPython."""

import asyncio
import sys

from mep.runtime import Clock

from . import VERSION, settings
from .app import App
from .log import log
from .textfile import SettingsError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .recovery import Port

CONFIG = "config.json"
STATE = "state"
_REMINDER_MS = 10_000
_UNIX = sys.platform in ("linux", "darwin")


def main() -> None:
    log(f"osgp-mep {VERSION}")
    asyncio.run(_run())


async def _run() -> None:
    clock = Clock()
    while True:
        try:
            chosen = settings.load(CONFIG)
            settings.unload_reader()
            board = None if _UNIX else __import__("board")
            await App(chosen, _port(chosen, board, clock), clock, STATE, board=board).run()
        except SettingsError as error:
            log(str(error))
            if _UNIX:
                sys.exit(2)
        await clock.sleep(_REMINDER_MS)  # whoever opens the console later learns of it too


def _port(chosen: settings.Settings, board: object, clock: Clock) -> "Port":
    if board is None:
        from .tty import TtyPort

        return TtyPort(chosen["meter.port"], chosen["meter.baud"], clock)

    from .hardware import BoardPort, check_pins

    check_pins(board, chosen)
    return BoardPort(board, chosen["meter.baud"], clock)

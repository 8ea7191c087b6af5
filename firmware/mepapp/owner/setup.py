"""A board that has no settings to run with: it says why, and waits for them."""

from mep.runtime import Clock
from mepapp.platform import CONFIG, log
from mepapp.platform.supervisor import Supervisor
from mepapp.platform.watchdog import keep_up
from mepboot import exists

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from mepboot.system import System

    from .changes import Warn

REMINDER_MS = 10_000  # whoever opens the console later learns of it too
BUTTON_SETUP_MS = 600_000


async def wait_for_settings(
    board: "Any", system: "System", problem: "str | None", warning: "Warn"
) -> str:
    """Returns why the board is to restart.

    `problem` is what is wrong with the settings. It is None if the button brought us here.
    """
    system.settle()
    supervisor = Supervisor(Clock())
    # Somebody's settings may only be replaced by whoever can reach the board.
    locked = problem if exists(CONFIG) else None
    button = board.SETUP_BUTTON if board.WIFI and locked else None
    supervisor.start("guard", keep_up, system, supervisor, button)
    supervisor.start("reminder", _remind, supervisor, problem)
    if board.WIFI:
        import network

        network.WLAN(network.STA_IF).active(True)  # an ESP32's needs memory that the heap may take
        from .access_point import serve_set_up

        supervisor.start("set-up", serve_set_up, board, supervisor, locked, warning)
    reason = await supervisor.ended()
    await supervisor.stop()
    return reason


async def _remind(supervisor: Supervisor, problem: "str | None") -> None:
    while problem:
        log(f"{problem}. Run `mep configure`")
        await supervisor.clock.sleep(REMINDER_MS)
    await supervisor.clock.sleep(BUTTON_SETUP_MS)
    supervisor.end("the end of set-up")

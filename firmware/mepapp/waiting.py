"""A board that has no settings to run with: it says why, and waits for them."""

import mepboot
from mep.runtime import Clock

from .log import log
from .start import CONFIG, SETUP_BUTTON

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from mepboot.system import System

REMINDER_MS = 10_000  # whoever opens the console later learns of it too
BUTTON_SETUP_MS = 600_000
_LOOK_MS = 500


class Waiting:
    """`problem` is what is wrong with the settings. It is None if the button brought us here."""

    def __init__(self, board: "Any", system: "System", problem: "str | None") -> None:
        self.board = board
        self.system = system
        self.problem = problem
        self.clock = Clock()
        self.reason = ""
        # Somebody's settings may only be replaced by whoever can reach the board.
        self.open_to_all = problem is None or not mepboot.exists(CONFIG)

    def restart(self, reason: str) -> None:
        self.reason = reason

    async def run(self) -> None:
        button = None
        if self.board.WIFI and not self.open_to_all:
            from .button import Button

            button = Button(self.board.SETUP_BUTTON)
        started = reminder = self.clock.now()
        while not self.reason:
            self.system.feed()
            now = self.clock.now()
            if self.problem and now >= reminder:
                log(f"{self.problem}. Run `mep configure`")
                reminder = now + REMINDER_MS
            if button and button.held(now):
                self.restart(SETUP_BUTTON)
            if self.problem is None and now - started > BUTTON_SETUP_MS:
                self.restart("the end of set-up")
            await self.clock.sleep(_LOOK_MS)


async def wait_for_settings(board: "Any", system: "System", problem: "str | None") -> str:
    """Returns why the board is to restart."""
    if problem and mepboot.exists(mepboot.TRIAL):
        system.note_crash(problem)
        return "a failed update"
    system.settle()
    waiting = Waiting(board, system, problem)
    if not board.WIFI:
        await waiting.run()
        return waiting.reason

    from .setup.access_point import serve
    from .supervisor import Supervisor

    supervisor = Supervisor(waiting.clock)
    supervisor.start("set-up", lambda: serve(waiting))
    await waiting.run()
    await supervisor.stop()
    return waiting.reason

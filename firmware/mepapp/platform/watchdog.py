"""Keeps a board up in any stage: feeds its watchdog, and watches the button."""

from . import SETUP_BUTTON
from .log import log
from .supervisor import Supervisor

TYPE_CHECKING = False
if TYPE_CHECKING:
    from mepboot.system import System

SETTLED_MS = 120_000  # a crash after this long is not a crash at start
_LOOK_MS = 500


async def keep_up(system: "System", supervisor: Supervisor, where: "int | str | None") -> None:
    """`where` is the set-up button, if there is one."""
    button = None
    if where is not None:
        from .button import Button

        button = Button(where)
    clock = supervisor.clock
    started = clock.now()
    while not (stalled := supervisor.stalled()):
        system.feed()
        if system.crashes and clock.now() - started > SETTLED_MS:
            system.settle()
        if button and button.was_held(clock.now()):
            supervisor.end(SETUP_BUTTON)
        await clock.sleep(_LOOK_MS)
    log(f"{stalled} makes no progress: leaving the board to its watchdog")
    system.note_crash(supervisor.last_error or f"{stalled} made no progress")
    if system.before_stop:
        system.before_stop()

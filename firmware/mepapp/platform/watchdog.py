"""Keeps a board up in any stage: feeds its watchdog, and watches the set-up button."""

import machine

from . import SETUP_BUTTON, log
from .memory import on_demand

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from mepboot.system import System

    from .supervisor import Supervisor

SETTLED_MS = 120_000  # a crash after this long is not a crash at start
HOLD_MS = 5000
_LOOK_MS = 500


async def keep_up(system: "System", supervisor: "Supervisor", where: "int | str | None") -> None:
    """`where` is the set-up button, if there is one."""
    button = None if where is None else Button(where)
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


class Button:
    """`where` is a GPIO with a button to ground, or "bootsel" for a Pico's own."""

    def __init__(self, where: "int | str") -> None:
        self.pressed: Callable[[], object]
        if where == "bootsel":
            with on_demand():
                import rp2

                self.pressed = rp2.bootsel_button
        else:
            pin = machine.Pin(where, machine.Pin.IN, machine.Pin.PULL_UP)
            self.pressed = lambda: not pin.value()
        self._up_at: int | None = None  # one that is stuck from the start never counts
        self._held = False

    def was_held(self, now: int) -> bool:
        """True once it is let go: a board that resets with its boot button down does not start."""
        if self.pressed():
            self._held = self._up_at is not None and now - self._up_at >= HOLD_MS
            return False
        self._up_at = now
        return self._held

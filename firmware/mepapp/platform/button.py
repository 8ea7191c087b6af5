"""The button that reopens set-up."""

from machine import Pin

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

HOLD_MS = 5000


class Button:
    """`where` is a GPIO with a button to ground, or "bootsel" for a Pico's own."""

    def __init__(self, where: "int | str") -> None:
        self._pin: Any = None if where == "bootsel" else Pin(where, Pin.IN, Pin.PULL_UP)
        self._up_at: int | None = None  # one that is stuck from the start never counts
        self._held = False

    def was_held(self, now: int) -> bool:
        """True once it is let go: a board that resets with its boot button down does not start."""
        if self.pressed():
            self._held = self._up_at is not None and now - self._up_at >= HOLD_MS
            return False
        self._up_at = now
        return self._held

    def pressed(self) -> bool:
        if self._pin:
            return not self._pin.value()
        import rp2

        return bool(rp2.bootsel_button())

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
        self._released_at: int | None = None  # one that is stuck from the start never counts

    def held(self, now: int) -> bool:
        if not self._pressed():
            self._released_at = now
        return self._released_at is not None and now - self._released_at >= HOLD_MS

    def _pressed(self) -> bool:
        if self._pin:
            return not self._pin.value()
        import rp2

        return bool(rp2.bootsel_button())

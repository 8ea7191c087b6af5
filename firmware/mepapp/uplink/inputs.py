"""Contacts between a GPIO and ground, debounced."""

import time

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_time: "Any" = time


class Contact:
    """Counts closings. A state counts once it has lasted `debounce_ms`.

    The work is done at each edge, in the interrupt, so that a busy event loop loses no pulse.
    """

    def __init__(self, pin: "Any", debounce_ms: int) -> None:
        self._pin = pin
        self._debounce_ms = debounce_ms
        self._level = self._settled = not pin.value()
        self._since = _time.ticks_ms()
        self._closings = 0
        self._edges = 0
        pin.irq(self._edge, pin.IRQ_RISING | pin.IRQ_FALLING)

    def read(self) -> "tuple[bool, int]":
        """Whether it is closed, and how often it has closed."""
        while True:
            edges = self._edges
            closed = self._debounced()
            closings = self._closings + (closed and not self._settled)
            if edges == self._edges:  # no interrupt came in between
                return closed, closings

    def _debounced(self) -> bool:
        # After six days in one state the ticks wrap, and the difference turns negative.
        young = 0 <= _time.ticks_diff(_time.ticks_ms(), self._since) < self._debounce_ms
        return self._settled if young else self._level

    def _edge(self, _: object) -> None:
        closed = self._debounced()
        self._closings += closed and not self._settled
        self._settled = closed
        self._level = not self._pin.value()
        self._since = _time.ticks_ms()
        self._edges = (self._edges + 1) & 0xFFFF


def contacts(pins: "list[int]", debounce_ms: int) -> "list[Contact]":
    if not pins:
        return []
    from machine import Pin

    return [Contact(Pin(number, Pin.IN, Pin.PULL_UP), debounce_ms) for number in pins]

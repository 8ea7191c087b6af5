"""Hurries a processor that does nothing but watch the clock.

The radio's driver waits like that for a third of a second at every start.
"""

from rp2040py.peripherals.timer import TIMERAWL

_TIGHT_CYCLES = 250  # between two looks. A loop in Python takes longer.
_LOOKS = 100  # in a row, before it counts as spinning
_SKIP_CYCLES = 6250  # 50 µs, which is the most by which a wait can overshoot
_NS_PER_CYCLE = 8


class Spinning:
    """The time that is skipped counts as busy."""

    def __init__(self, mcu):
        self._mcu = mcu
        self._looks = self._looked_at = 0
        self._read, mcu.timer.read_uint32 = mcu.timer.read_uint32, self._on_read

    def _on_read(self, offset):
        if offset == TIMERAWL:
            core = self._mcu.core
            self._looks = self._looks + 1 if core.cycles - self._looked_at < _TIGHT_CYCLES else 0
            if self._looks > _LOOKS:
                core.cycles += _SKIP_CYCLES
                self._mcu.clock.tick(_SKIP_CYCLES * _NS_PER_CYCLE)
            self._looked_at = core.cycles
        return self._read(offset)

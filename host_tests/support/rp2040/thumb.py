"""Runs the plain instructions in C, and hands the others to rp2040py one at a time.

rp2040py alone takes about 25 s for a busy second, which would make an hour of each installation.
"""

import ctypes
import functools
import subprocess
import tempfile
from pathlib import Path

COMPILER = "cc"
_NS_PER_CYCLE = 8
_LONGEST_RUN = 1 << 24  # cycles
_MASKED, _EVENT, _PENDING, _REFUSED = 1, 2, 4, 8
_WORDS = "rom_size flash_size sram_size status locks dividend divisor quotient remainder dirty"


class _Core(ctypes.Structure):
    _fields_ = [(name, ctypes.c_void_p) for name in ("r", "rom", "flash", "sram")] + [
        (name, ctypes.c_uint32) for name in _WORDS.split()
    ]


@functools.cache
def _compiled():
    with tempfile.TemporaryDirectory() as folder:
        library, source = Path(folder, "thumb.so"), Path(__file__).with_suffix(".c")
        subprocess.run([COMPILER, "-O2", "-shared", "-fPIC", "-o", library, source], check=True)
        return ctypes.PyDLL(str(library)).run


def _address(buffer):
    return ctypes.addressof(ctypes.c_char.from_buffer(buffer))


class Thumb:
    """The divider and the spinlocks are its own, and rp2040py's lie unused."""

    def __init__(self, mcu):
        self._mcu = mcu
        memories = mcu.bootrom, mcu.flash, mcu.sram
        self._state = _Core(
            *map(_address, (mcu.core.registers, *memories)), *(each.nbytes for each in memories)
        )
        self._run = functools.partial(_compiled(), ctypes.byref(self._state))

    def reset(self):
        self._state.locks = self._state.dirty = 0

    def run(self, chip):
        """Until the chip is stopped. A sleeping core skips ahead."""
        core, clock, pios = self._mcu.core, self._mcu.clock, self._mcu.pio
        while not chip.stopped:
            cycles = int(clock.nanos_to_next_alarm / _NS_PER_CYCLE) + 1
            if core.waiting:
                clock.tick(clock.nanos_to_next_alarm)
            elif not (core.interrupts_updated and core.check_for_interrupts()):
                cycles, refused = self.run_plain(min(cycles, _LONGEST_RUN))
                clock.tick(cycles * _NS_PER_CYCLE)
                if refused and not core.interrupts_updated:
                    clock.tick(core.execute_instruction() * _NS_PER_CYCLE)
            for pio in pios:
                if not pio.stopped:
                    pio.advance(cycles + 1)

    def run_plain(self, budget):
        """Returns the cycles taken, and whether the next instruction is one for rp2040py."""
        core, state = self._mcu.core, self._state
        pending = core.pending_interrupts & core.enabled_interrupts
        pending = pending or core.pending_pend_sv or core.pending_systick
        before = state.status = core.apsr | core.pm | (_PENDING if pending else 0)
        cycles = self._run(budget)
        status = state.status
        if (status ^ before) & ~_REFUSED:
            core.apsr, core.pm = status, status & _MASKED
            core.event_registered |= bool(status & _EVENT)
        core.cycles += cycles
        return cycles, bool(status & _REFUSED)

"""MicroPython's heap and stack, seen from outside, so that looking costs the firmware no room."""

import re
import struct
from dataclasses import dataclass

STACK_SIZE = 8192

_SRAM = 0x20000000
_PAINT = b"\xa5"
_BLOCK, _BLOCKS_PER_ENTRY = 16, 4
# mp_state_mem_t: the allocation table and its length, the finalisers' table, the pool's two ends.
_AREA = struct.Struct("<5I")
# After those: two hints, the mark stack and its overflow flag, and whether to collect at all.
_TO_COUNTERS = _AREA.size + 8 + 132 + 4
_COUNTERS = struct.Struct("<2I")  # blocks allocated since the last collection, and the threshold
_OVERDUE = 1 << 30
_LOOK_EVERY_S = 0.0002

_BALLAST = """\
import gc
held = None
gc.collect()
held = bytearray(gc.mem_free() - {} - 16)
"""


@dataclass(frozen=True, order=True)
class Heap:
    free: int
    largest: int  # the longest free run, which is the most that one object can have


def with_ballast(files, free):
    """These files, with a boot.py that first takes all of the heap but `free` bytes.

    That is what `gc.mem_free()` says after a collection, as boot.py's own first line starts.
    The 16 bytes are the bytearray's own object. No line of boot.py changes its number.
    """
    boot = b"import _ballast; " + files.get("boot.py", b"")
    return files | {"_ballast.py": _BALLAST.format(free).encode(), "boot.py": boot}


class Memory:
    def __init__(self, sram):
        self._sram = sram
        self.paint_stack()

    def paint_stack(self):
        """Only while nothing runs."""
        self._sram[-STACK_SIZE:] = _PAINT * STACK_SIZE

    @property
    def stack_used(self):
        return len(bytes(self._sram[-STACK_SIZE:]).lstrip(_PAINT))

    def collected(self, board, within_s):
        """Make a collection overdue, and read the allocation table as soon as it has been made."""
        area = self._find_area()
        counters = area + _TO_COUNTERS
        _, threshold = _COUNTERS.unpack_from(self._sram, counters)

        def allocated():
            return _COUNTERS.unpack_from(self._sram, counters)[0]

        def collecting():
            if allocated():
                _COUNTERS.pack_into(self._sram, counters, _OVERDUE, min(threshold, _OVERDUE))
            return not allocated()

        board.run_until(collecting, within_s, _LOOK_EVERY_S)
        _COUNTERS.pack_into(self._sram, counters, 0, threshold)
        board.run_until(allocated, within_s, _LOOK_EVERY_S)
        table, length, *_ = _AREA.unpack_from(self._sram, area)
        return _measure(self._sram[table - _SRAM : table - _SRAM + length])

    def _find_area(self):
        for at in range(0, len(self._sram) - _AREA.size, 4):
            table, length, finalisers, start, end = _AREA.unpack_from(self._sram, at)
            in_order = _SRAM < table < table + length <= finalisers < start
            if in_order and end - start == length * _BLOCKS_PER_ENTRY * _BLOCK:
                return at
        raise RuntimeError("MicroPython has not started, or its heap is laid out in a new way")


def _measure(table):
    """The table has two bits for each block, and both are 0 for a free one."""
    blocks = bytes(entry >> shift & 3 for entry in table for shift in (0, 2, 4, 6))
    runs = [len(run) * _BLOCK for run in re.findall(b"\0+", blocks)]
    return Heap(sum(runs), max(runs, default=0))

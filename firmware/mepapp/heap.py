"""Keeping room in a board's heap for blocks as large as a reading's JSON."""

import gc

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_TIGHT = 48 * 1024
_gc: "Any" = gc


def tidy(steady: bool = False) -> "int | None":
    """Collect the garbage, and return how many bytes are free. On a PC, do nothing.

    Where garbage may fill the heap, what outlives it ends up scattered, and no large block is
    left. So the less is free, the sooner the next collection comes. `steady` says that
    little of what comes next will last, so that it may wait longer.
    """
    if not hasattr(gc, "mem_free"):
        return None
    gc.collect()
    free: int = _gc.mem_free()
    if hasattr(gc, "threshold"):
        _gc.threshold(max(free // 8, (free - _TIGHT) // (1 if steady else 2)))
    return free

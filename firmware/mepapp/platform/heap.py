"""Keeping a board's heap in large pieces, and giving it back what a stage has done with."""

import gc
import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_gc: "Any" = gc
PSRAM = 1_000_000  # a board with this much free has some, and no need of its HEAP as a limit
LOST = 6
_TIGHT = 32 * 1024
_LITTLE = 2500

size = 0  # of a board's heap. An ESP32's `mem_free` also counts what its radio needs.
shortages = 0  # rises by one when an output waits for memory, and by LOST when a reading is lost
passing: "tuple[str, ...]" = ()  # modules that a tight heap keeps only while they are in use


def tidy(painstaking: bool = False) -> None:
    """Collect the garbage, and the passing modules. On a PC, do nothing.

    Where garbage may fill the heap, what outlives it ends up scattered, and no large block is
    left. So the less is free, the sooner the next collection comes. Only a tight run stage, which
    has passing modules, cannot spare the processor for that. It is `painstaking`, until
    the next call, only while it is wired and for a second try.
    """
    if size:
        release()
        gc.collect()
        free = min(_gc.mem_free(), size - _gc.mem_alloc())
        if not passing:
            _gc.threshold(max(free // 6, free - _TIGHT))
        else:
            _gc.threshold(_LITTLE if painstaking else max(free * 2 // 3, free - _TIGHT))


def load(modules: "list[str]", last: str = "") -> None:
    """Import these up to `last`, and take them off the list. Each fills the gaps that are left."""
    while modules:
        name = modules.pop(0)
        __import__(name)
        tidy()
        if name == last:
            return


def release() -> None:
    """Forget the passing modules. What is running runs on, and its names stay until a reset."""
    for name in passing:
        _forget(name)


def unload(*packages: str) -> None:
    """Forget these modules, and those in them."""
    for name in sorted(sys.modules, reverse=True) if size else ():
        for package in packages:
            if (name + ".").startswith(package + "."):
                _forget(name)
    tidy()


def _forget(name: str) -> None:
    if sys.modules.pop(name, None):
        parent, _, leaf = name.rpartition(".")
        if parent in sys.modules:
            delattr(sys.modules[parent], leaf)

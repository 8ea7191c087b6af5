"""A board's heap: collecting its garbage, and the scope for code on demand.

On a PC, and on a board with plenty to spare, the scope does nothing.
"""

import asyncio
import gc
import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_gc: "Any" = gc
PSRAM = 1_000_000  # a board with this much heap has some, and no need of its HEAP as a limit
_RESERVE = 7000  # for a reading, a stream, and the gaps that are too small to use
_TOP = 6000
_OFTEN = 3000  # bytes from one collection to the next, while code is loaded
_WAIT_MS = 50

limit = 0  # of a board's heap
scarce = False  # whether jobs take turns, and their code is forgotten afterwards

_lasting: "tuple[str, ...]" = ()  # the modules that no scope forgets
_running = False
_asked = False  # for room, by `ask_for_room`
_room = 0  # what the open scopes have left
_open: "list[on_demand]" = []
_waiting: "list[on_demand]" = []


class NoRoom(Exception):
    """Other jobs had the memory for longer than this one would wait."""


def begin() -> None:
    """On a board. While it loads, garbage is collected often, so that what lasts lies together."""
    global limit, scarce
    limit, scarce = _gc.mem_free() + _gc.mem_alloc(), True
    _gc.threshold(_OFTEN)


def keep_what_is_loaded() -> None:
    """Once the parts are started. From now on a scope also forgets what is imported outside it."""
    global _lasting, _running
    _lasting, _running = tuple(sys.modules), True


def collect(not_again_for: int = _OFTEN) -> int:
    """Collect a board's garbage, and return how many bytes are free.

    What outlives garbage stays where it is, and breaks up the free heap. So the next collection
    comes long before garbage reaches the top, which keeps a block free for opening a file.
    """
    if not limit:
        return 0
    gc.collect()
    # An ESP32's `mem_free` also counts the memory that its radio needs.
    free: int = limit - _gc.mem_alloc() if sys.platform == "esp32" else _gc.mem_free()
    loading = _open or not _running
    _gc.threshold(not_again_for if loading else max((free - _TOP) // 2, not_again_for))
    return free


def wanted() -> bool:
    """Whether a job waits for room. A long one then leaves its scope, and comes back later."""
    return _asked or bool(_waiting)


def has_room(needs: int) -> bool:
    """Beside the jobs that are running."""
    return not _open or needs <= _room


def ask_for_room(needs: int) -> bool:
    """For a plain `with`, which cannot wait. If there is none, long jobs give way: ask again."""
    global _asked
    _asked = not has_room(needs)
    return not _asked


class on_demand:
    """What is imported within this scope is forgotten at its end.

    `async with on_demand(needs)` first waits until that many bytes are free, or until it is the
    only job. With `patience_ms` it then raises NoRoom. A plain `with` never waits, and is for
    work that is small or has the board to itself. The end of any scope forgets the modules of all.

    Code stays in the heap while anything refers to it. So end the function with the scope, and
    keep no object whose class was imported in it. A module that is imported again has new classes,
    so an exception that passes between modules is defined in one that lasts.
    """

    def __init__(self, needs: int = 0, patience_ms: int = 0) -> None:
        self.needs = needs
        self._patience_ms = patience_ms

    def __enter__(self) -> None:
        global _lasting, _room
        if scarce:
            _open.append(self)
            if len(_open) == 1:
                _lasting = _lasting if _running else tuple(sys.modules)
                _room = collect() - _RESERVE
            _room -= self.needs

    def __exit__(self, *_: object) -> None:
        global _asked, _room
        if self in _open:
            _asked = False
            _open.remove(self)
            _room += self.needs
            for name in [name for name in sys.modules if name not in _lasting]:
                _forget(name)

    async def __aenter__(self) -> None:
        waited_ms = 0
        _waiting.append(self)
        try:
            while _waiting[0] is not self or (_open and self.needs > _room):
                if 0 < self._patience_ms <= waited_ms:
                    raise NoRoom
                await asyncio.sleep(_WAIT_MS / 1000)
                waited_ms += _WAIT_MS
        finally:
            _waiting.remove(self)
        self.__enter__()

    async def __aexit__(self, *_: object) -> None:
        self.__exit__()


def _forget(name: str) -> None:
    if _running and name.endswith("_viper"):
        return  # each import would take more of an ESP32's memory for code, until a reset
    if name.startswith("mep.") and "mep.meter" in _lasting:
        return  # a `Meter` keeps objects of many of the library's modules
    if not name.startswith("asyncio"):
        del sys.modules[name]
        parent, _, leaf = name.rpartition(".")
        if hasattr(sys.modules.get(parent), "__path__"):
            delattr(sys.modules[parent], leaf)

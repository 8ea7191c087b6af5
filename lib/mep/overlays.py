"""Code that stays in flash until it is called.

For a board that is short of heap, the build moves seldom used functions into modules of their
own, and leaves stubs that come here. Anywhere else, nothing is ever loaded or released.
"""

import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_AGE_MS = 2500  # longer than a polling cycle, so that what each one calls stays loaded

_aged_at = 0
_loaded: "dict[str, Any]" = {}
_used: "set[str]" = set()


def functions(overlay: str) -> "Any":
    if overlay not in _loaded:
        try:
            _loaded[overlay] = __import__(overlay).FUNCTIONS
        finally:
            sys.modules.pop(overlay, None)
    _used.add(overlay)
    return _loaded[overlay]


def age(now: int) -> None:
    """Now and then, let go of what has not been called since the last time."""
    global _aged_at
    if abs(now - _aged_at) >= _AGE_MS:  # two meters need not share a clock
        _aged_at = now
        for overlay in set(_loaded) - _used:
            del _loaded[overlay]
        _used.clear()


def release() -> None:
    """Let go of everything. What is running runs on."""
    _loaded.clear()

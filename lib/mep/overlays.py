"""Code that stays in flash until it is called.

For a board that is short of heap, the build moves seldom used functions into modules of their
own, and leaves stubs that come here. Anywhere else, nothing is ever loaded or released.
"""

import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_loaded: "dict[str, Any]" = {}
_used: "set[str]" = set()


def call(overlay: str, index: int, arguments: "Any", keywords: "Any") -> "Any":
    if overlay not in _loaded:
        try:
            _loaded[overlay] = __import__(overlay).FUNCTIONS
        finally:
            sys.modules.pop(overlay, None)
    _used.add(overlay)
    return _loaded[overlay][index](*arguments, **keywords)


def release(everything: bool = False) -> None:
    """Let go of what has not been called since the last release. What is running runs on."""
    for overlay in list(_loaded):
        if everything or overlay not in _used:
            del _loaded[overlay]
    _used.clear()

"""A client for the MEP port of an OSGP electricity meter, for MicroPython and CPython.

meter = await mep.connect(uart, key="...")  # or, on CPython, "/dev/ttyUSB0"
reading = await meter.read()

Importing it loads nothing: each name brings its module when it is first used. MicroPython
1.25 is the exception, as the end of this file explains.
"""

import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .public import *  # noqa: F403


def __getattr__(name: str) -> "Any":
    if name == "__all__":  # the build leaves that list out
        return [each for each in dir(__getattr__("public")) if each[0] != "_"]
    if name in ("attach", "connect"):
        return getattr(__getattr__("connecting"), name)
    if name in ("Channel", "Client", "Link", "Meter", "Reading"):
        return getattr(__getattr__(name.lower()), name)
    if name[0].isupper():
        return getattr(__getattr__("errors"), name)
    try:
        return __import__("mep." + name, None, None, ("*",))
    except ImportError:
        raise AttributeError(f"mep has no {name}")


# Before 1.26, `from mep import *` finds only what is loaded. The firmware has no heap for that.
if sys.implementation.version[:2] < (1, 26) and "mepapp" not in sys.modules:
    for _name in __getattr__("__all__"):
        setattr(sys.modules[__name__], _name, __getattr__(_name))

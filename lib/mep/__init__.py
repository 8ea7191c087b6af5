"""A client for the MEP port of an OSGP electricity meter, for MicroPython and CPython.

meter = await mep.connect(uart, key="...")  # or, on CPython, "/dev/ttyUSB0"
reading = await meter.read()

Importing it loads nothing: each name brings its module when it is first used.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .channel import Channel
    from .client import Client
    from .connecting import attach, connect
    from .errors import (
        BadDigest,
        BadKey,
        BadTable,
        CutShort,
        Echo,
        EndlessZeros,
        KeyRejected,
        LineError,
        MepError,
        NoAnswer,
        Noise,
        NoReply,
        NoTls,
        NotRecorded,
        PortError,
        ProcedureFailed,
        Refused,
        SessionLost,
        TooLarge,
        TransactionFailed,
        UnknownSize,
        WearLimit,
        WrongKeyType,
    )
    from .link import Link
    from .meter import Meter
    from .reading import Reading

__all__ = (
    "BadDigest",
    "BadKey",
    "BadTable",
    "Channel",
    "Client",
    "CutShort",
    "Echo",
    "EndlessZeros",
    "KeyRejected",
    "LineError",
    "Link",
    "MepError",
    "Meter",
    "NoAnswer",
    "NoReply",
    "NoTls",
    "Noise",
    "NotRecorded",
    "PortError",
    "ProcedureFailed",
    "Reading",
    "Refused",
    "SessionLost",
    "TooLarge",
    "TransactionFailed",
    "UnknownSize",
    "WearLimit",
    "WrongKeyType",
    "attach",
    "connect",
)


def __getattr__(name: str) -> "Any":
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

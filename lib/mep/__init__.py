"""A client for the MEP port of an OSGP electricity meter, for MicroPython and CPython.

meter = await mep.connect(uart, key="...")
reading = await meter.read()
"""

from .channel import Channel
from .client import Client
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
    WearLimit,
    WrongKeyType,
)
from .link import Link
from .meter import Meter, attach, connect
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
    "WearLimit",
    "WrongKeyType",
    "attach",
    "connect",
)

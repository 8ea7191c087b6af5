"""What `from mep import *` brings."""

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

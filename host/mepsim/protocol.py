"""The protocol's numbers: codes, limits and timing. Times are in seconds."""

from enum import IntEnum, IntFlag

LENGTH_SIZE = 2
SEQUENCE_SIZE = 4
DIGEST_SIZE = 8
MAX_BODY = 476  # a frame less its length field
ALERT = bytes(LENGTH_SIZE)  # a frame with no body

DEFAULT_BAUD = 9600
# By their codes in ET13 and ET14
BAUD_RATES = (9600, 300, 600, 1200, 2400, 4800, 9600, 14400, 19200, 28800, 38400, 57600, 115200)
BITS_PER_BYTE = 10  # 8N1
INTER_BYTE_TIMEOUT = 0.050
REQUEST_SPACING = 0.100
SEGMENT_SIZE = 117
SEGMENT_PAUSE = 0.025
ALERT_PERIOD = 1.0
ALERT_HOLD_OFF = 1.0


class Code(IntEnum):
    """A request's first byte."""

    FULL_READ = 0x30
    PARTIAL_READ = 0x3F
    FULL_WRITE = 0x40
    PARTIAL_WRITE = 0x4F


class Result(IntEnum):
    """A reply's first byte."""

    OK = 0x00
    UNRECOGNISED = 0x01
    UNSUPPORTED = 0x02
    NO_PERMISSION = 0x03
    NOT_POSSIBLE = 0x04
    TABLE_NOT_POSSIBLE = 0x05
    AUTHENTICATION_FAILED = 0x0B
    BAD_SEQUENCE = 0x0C


class Access(IntEnum):
    """What a key grants, or what a table demands."""

    BASIC = 1
    ADVANCED = 2
    NOBODY = 3  # more than any key grants


class Alert(IntFlag):
    """The alert flags of a MEP client's ET13 entry."""

    SCHEDULED_READ = 0x01
    ON_DEMAND = 0x02
    MBUS_CHANGE = 0x08
    DELTA_DATA = 0x10


def et(number: int) -> int:
    """An extended table's number on the wire. A basic table's is its own."""
    return 2048 + number


def ep(number: int) -> int:
    """An extended procedure's number on the wire."""
    return et(number)


def framed(body: bytes) -> bytes:
    """A body behind its length field."""
    return len(body).to_bytes(LENGTH_SIZE, "big") + body

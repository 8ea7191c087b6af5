"""An interval as logged, and the codes of its extended status."""

from enum import IntEnum, IntFlag
from typing import NamedTuple


class Common(IntFlag):
    """The nibble that holds for all of an interval's channels."""

    DAYLIGHT_SAVING = 1
    POWER_FAIL = 2
    CLOCK_FORWARD = 4
    CLOCK_BACK = 8


class ChannelStatus(IntEnum):
    NONE = 0
    OVERFLOW = 1
    PARTIAL = 2
    LONG = 3
    SKIPPED = 4
    TEST_MODE = 5
    DECRYPTION_FAILED = 8
    CLOCK_ERROR = 9
    DEVICE_MISSING = 10
    NOT_CURRENT = 11
    OPTED_OUT = 12
    PLACEHOLDER = 15


WITHOUT_VALUE = (
    ChannelStatus.SKIPPED,
    ChannelStatus.DEVICE_MISSING,
    ChannelStatus.OPTED_OUT,
    ChannelStatus.PLACEHOLDER,
)


class Interval(NamedTuple):
    end: int  # UTC seconds
    values: tuple[int, ...]  # raw, one for each channel
    statuses: tuple[int, ...]
    common: int

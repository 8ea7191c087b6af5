"""Decoding the load profile's status, block headers and intervals. No I/O."""

import struct

from ..dates import to_seconds
from ..errors import BadTable

# Only under one of these statuses does a channel's value mean anything.
USABLE = (0, 2, 3, 5, 9)
_DESCENDING = 0x11  # of the blocks, or of the intervals


def decode_status(bt63: bytes, blocks: int, intervals: int) -> "tuple[int, int, int, int]":
    """The oldest and the newest block's sequence number, and the newest's place and filling."""
    if len(bt63) >= 13:
        flags, valid, place, newest, _, filled = struct.unpack_from("<BHHIHH", bt63)
        if not (flags & _DESCENDING or max(valid, place + 1) > blocks or filled > intervals):
            return newest - valid + 1, newest, place, filled
    raise BadTable("BT63 describes no load profile that the library can follow")


def decode_header(data: bytes, marks_at: int, count: int, step_s: int) -> "tuple[int, int, int]":
    """The UTC start of a block, a bit for each recorded interval, and the last one's end.

    All three are 0 if the block holds nothing usable.
    """
    end = to_seconds(2000 + data[0], *data[1:5])
    marks = int.from_bytes(data[marks_at:][: (count + 7) // 8], "little")
    while count and not marks >> count - 1 & 1:
        count -= 1
    if end is None or not count:
        return 0, 0, 0
    return end - count * step_s, marks & (1 << count) - 1, end


def status_of(record: bytes, channel: int) -> int:
    """A channel's status in an interval. Channel -1 has what is common to all."""
    return record[(channel + 1) // 2] >> 4 * (channel % 2) & 0xF

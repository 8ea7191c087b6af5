"""One of BT64 to BT67: a ring of blocks, whose bytes are kept ready to be read."""

import struct
from collections import deque
from functools import lru_cache
from itertools import zip_longest
from random import Random

from mepsim.load_profile.status import Interval
from mepsim.profile import DataSet
from mepsim.tables.fields import stime_date

END_TIME_SIZE, VALUE_SIZE = 5, 4
RUBBISH_SIZE = 251  # a prime, so that the pattern does not line up with the intervals


class Ring:
    """The blocks, both as intervals and as bytes.

    Attributes:
        sequence: how many blocks have been opened.
        slot: where in its block the newest interval lies.
    """

    def __init__(self, data_set: DataSet, seed: str) -> None:
        channels = len(data_set.channels)
        self.capacity = data_set.blocks
        self.simple_status_size = (data_set.intervals_per_block + 7) // 8
        self.header_size = END_TIME_SIZE + self.simple_status_size
        self.extended_status_size = channels // 2 + 1
        self.interval_size = self.extended_status_size + VALUE_SIZE * channels
        self.block_size = self.header_size + self.interval_size * data_set.intervals_per_block
        self.sequence = 0
        self.slot = 0
        self.blocks: deque[list[Interval]] = deque(maxlen=self.capacity)
        self.data = bytearray()  # empty until `allocate`
        self._layout = struct.Struct(f"<{self.extended_status_size}s{channels}i")
        self._seed = seed
        self._rubbish = b""

    @property
    def size(self) -> int:
        return self.block_size * self.capacity

    @property
    def last_block(self) -> int:
        return (self.sequence - 1) % self.capacity if self.sequence else 0

    def allocate(self) -> None:
        """Fill the table with rubbish, when it is first needed."""
        if not self.data:
            pattern = Random(self._seed).randbytes(RUBBISH_SIZE)
            self._rubbish = (pattern * (self.block_size // RUBBISH_SIZE + 1))[: self.block_size]
            self.data[:] = self._rubbish * self.capacity

    def open_block(self) -> None:
        """Begin the next block, in place of the oldest if the ring is full."""
        self.allocate()
        self.sequence += 1
        self.blocks.append([])
        at = self.last_block * self.block_size
        self.data[at : at + self.block_size] = self._rubbish
        self.data[at : at + self.header_size] = bytes(self.header_size)

    def store(self, slot: int, interval: Interval) -> None:
        """Put an interval into the newest block."""
        self.slot = slot
        self.blocks[-1].append(interval)
        at = self.last_block * self.block_size
        self.data[at : at + END_TIME_SIZE] = stime_date(interval.end)
        self.data[at + END_TIME_SIZE + slot // 8] |= 1 << slot % 8
        at += self.header_size + slot * self.interval_size
        status = _packed(interval.common, *interval.statuses)
        self._layout.pack_into(self.data, at, status, *interval.values)


@lru_cache(maxsize=64)
def _packed(*nibbles: int) -> bytes:
    """Two to a byte, the first on top."""
    pairs = zip_longest(nibbles[::2], nibbles[1::2], fillvalue=0)
    return bytes(high << 4 | low for high, low in pairs)

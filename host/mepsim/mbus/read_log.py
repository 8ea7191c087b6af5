"""ET45, the ring of scheduled reads, and ET74, where they wait for room in it."""

import struct
from collections.abc import Callable

from mepsim.tables.fields import flags
from mepsim.tables.ports import DATA_ENTRY_SIZE, ET74_ENTRIES

ENTRY_HEADER = struct.Struct("<HHHBB")  # length, identifier, handle, execution status, result
ENTRY_SIZE = ENTRY_HEADER.size + DATA_ENTRY_SIZE
LENGTH_SIZE = 2
NORMAL, DELAYED = 0, 2
SUCCESS = 4
ET45_ENTRIES = 12


class Ring:
    def __init__(self, size: int, counters: str) -> None:
        self.size = size
        self.unread = 0
        self._counters = struct.Struct(counters)
        self._entries = [b""] * size
        self._added = 0
        self._overflowed = False

    def add(self, entry: bytes) -> None:
        self._entries[self._added % self.size] = entry
        self._added += 1
        self._overflowed |= self.unread == self.size
        self.unread = min(self.unread + 1, self.size)

    def take(self) -> bytes:
        """The oldest unread entry, which stays in the ring."""
        self.unread -= 1
        return self._entries[(self._added - self.unread - 1) % self.size]

    def table(self) -> bytes:
        valid, last = min(self._added, self.size), max(self._added - 1, 0) % self.size
        return (
            flags(1, overflow=(1, self._overflowed), circular=(2, True))
            + self._counters.pack(valid, last, self._added & 0xFFFF, self.unread)
            + b"".join(entry.ljust(ENTRY_SIZE, b"\0") for entry in self._entries)
        )


class ReadLog:
    """While `collecting` is true, the head end reads each entry of ET45 as it comes."""

    def __init__(self, has_et74: Callable[[], bool]) -> None:
        self._has_et74 = has_et74
        self.et45 = Ring(ET45_ENTRIES, "<BBHB")
        self.et74 = Ring(ET74_ENTRIES, "<HHHH")
        self.collecting = True

    def add(self, handle: int, billing_read: bytes, *, delayed: bool = False) -> None:
        length = ENTRY_HEADER.size - LENGTH_SIZE + len(billing_read)
        header = ENTRY_HEADER.pack(length, 0, handle, DELAYED if delayed else NORMAL, SUCCESS)
        (self.et74 if self._has_et74() else self.et45).add(header + billing_read)
        self._move_up()
        while self.collecting and self.et45.unread:
            self.collect()

    def collect(self) -> None:
        """Read all of ET45, as the head end does. What waits in ET74 then moves up."""
        self.et45.unread = 0
        self._move_up()

    def _move_up(self) -> None:
        while self.et74.unread and self.et45.unread < self.et45.size:
            self.et45.add(self.et74.take())

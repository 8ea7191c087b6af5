"""The circular list that every log is kept in."""

from collections.abc import Callable
from random import Random
from typing import Generic, TypeVar

from mepsim.tables.fields import flags, uint8, uint16, uint32

Entry = TypeVar("Entry")

HEADER_SIZE = 6
UNREAD = 5  # the offset of that count in the header


class Ring(Generic[Entry]):
    """Entries in the order of the meter's memory, where a new one replaces the oldest.

    Attributes:
        sequence: the newest entry's number. It may be set, to bring a wrap nearer.
    """

    def __init__(self, seed: str) -> None:
        self.size = 0
        self.sequence = 0
        self.unread = 0
        self.overflowed = False
        self._seed = seed
        self._slots: list[Entry] = []
        self._next = 0

    def reset(self, size: int) -> None:
        """Start empty with room for `size` entries. The sequence number carries on."""
        self.size, self._slots, self._next = size, [], 0
        self.mark_read()

    def mark_read(self) -> None:
        self.unread, self.overflowed = 0, False

    def add(self, entry: Entry) -> None:
        if not self.size:
            return
        self._slots[self._next : self._next + 1] = [entry]
        self._next = (self._next + 1) % self.size
        self.sequence += 1
        self.overflowed |= self.unread == self.size
        self.unread = min(self.unread + 1, self.size)

    def oldest_first(self) -> list[Entry]:
        return self._slots[self._next :] + self._slots[: self._next]

    def table(
        self, entry_size: int, encode: Callable[[Entry], bytes], *, wide: bool = False
    ) -> bytes:
        """The header, the entries, and rubbish where there is none yet.

        The header's numbers are twice as long if it is `wide`, as in the event logs.
        """
        count = uint16 if wide else uint8
        sequence = uint32(self.sequence % 2**32) if wide else uint16(self.sequence % 2**16)
        last = (self._next - 1) % self.size if self._slots else 0
        header = flags(1, overflow=(1, self.overflowed), circular=(2, self.size > 0))
        header += count(len(self._slots)) + count(last) + sequence + count(self.unread)
        entries = b"".join(map(encode, self._slots))
        return header + entries + self._rubbish(self.size * entry_size)[len(entries) :]

    def _rubbish(self, size: int) -> bytes:
        return Random(self._seed).randbytes(size)

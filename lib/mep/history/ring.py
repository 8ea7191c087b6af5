"""Walking a circular log. It only reads, so the utility's count of unread entries stands."""

from ..description import Description
from ..errors import BadTable, NotRecorded
from ..reading import Reading
from ..tables.layout import Layout, table_name
from .log_sizes import dimensions as dimensions

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Awaitable, Callable
    from typing import Any

    from ..meter import Meter

    Decoder = Callable[[bytes], dict[str, Any]]

_LONGEST_ENTRY = 4096
_FRAME = 440  # fits in every security mode


class Ring:
    """Entries are numbered from 0, the oldest at the time of `open`, to `count` - 1."""

    def __init__(
        self, description: Description, table: int, header: Layout, capacity: int, entry_size: int
    ) -> None:
        if not capacity:
            raise NotRecorded(f"the meter keeps no entries in {table_name(table)}")
        if not 0 < entry_size <= _LONGEST_ENTRY:
            raise BadTable(f"{table_name(table)} is said to have entries of {entry_size} bytes")
        self.count = 0
        self.entry_size = entry_size
        self._client = description.client
        self._table = table
        self._header = header
        self._capacity = capacity
        self._opened: dict[str, int] = {}

    async def open(self) -> "Ring":
        self._opened = await self._read_header()
        self.count = self._opened["valid"]
        return self

    async def peek(self, entry: int, size: int) -> bytes:
        """`size` bytes from the start of an entry. They may have been overwritten since `open`."""
        offset = self._header.span()[1] + self._place(entry) * self.entry_size
        data = await self._client.read(self._table, offset, size)
        if len(data) < size:
            raise BadTable(f"{table_name(self._table)} is shorter than its dimensions say")
        return data

    async def oldest_intact(self) -> int:
        """The first entry that has been neither overwritten nor cleared since `open`."""
        then, now = self._opened, await self._read_header()
        steps = (now["sequence"] - then["sequence"]) % (1 << 8 * self._sequence_size())
        # The two event logs share their sequence numbers, so the steps are only an upper bound.
        added = steps - (steps - (now["last"] - then["last"])) % self._capacity
        if added < 0 or now["valid"] < self.count:
            return self.count
        return max(added - (self._capacity - self.count), 0)

    def table_size(self) -> int:
        return self._header.span()[1] + self._capacity * self.entry_size

    def run_from(self, entry: int) -> int:
        """How many entries from this one on lie side by side and fit a frame; at least one."""
        adjacent = min(self.count - entry, self._capacity - self._place(entry))
        return max(min(adjacent, _FRAME // self.entry_size), 1)

    def _place(self, entry: int) -> int:
        return (self._opened["last"] - (self.count - 1 - entry)) % self._capacity

    def _sequence_size(self) -> int:
        return self._header.span(("sequence",))[1]

    async def _read_header(self) -> "dict[str, int]":
        size = self._header.span()[1]
        header = self._header.decode(await self._client.read(self._table, 0, size))
        if "unread" not in header or header["descending"] or header["valid"] > self._capacity:
            raise BadTable(f"the header of {table_name(self._table)} does not fit its dimensions")
        return header


class Log:
    """`async for entry in log` gives a Reading for each, oldest first.

    `lost` counts the entries that the meter overwrote before we had them.
    """

    def __init__(
        self,
        meter: "Meter",
        find: "Callable[[Description], Awaitable[tuple[Any, Decoder]]]",
        last: "int | None",
    ) -> None:
        self.lost = 0
        self._meter = meter
        self._find = find
        self._last = last
        self._description: Description | None = None
        self._ring: Ring
        self._decode: Decoder
        self._next = 0
        self._entries = b""

    def __aiter__(self) -> "Log":
        return self

    async def __anext__(self) -> Reading:
        if not self._description:
            await self._meter.consistently(self._open)
        ring = self._ring
        while not self._entries:
            if self._next >= ring.count:
                raise StopAsyncIteration
            run = ring.run_from(self._next)
            data = await ring.peek(self._next, run * ring.entry_size)
            gone = min(max(await ring.oldest_intact(), self._next), ring.count) - self._next
            if await self._meter.describe(check=not self._announced()) is not self._description:
                raise BadTable("the meter was reprogrammed while its log was being read")
            self._entries = data[gone * ring.entry_size :]
            self._next += max(run, gone)
            self.lost += gone
        entry, self._entries = self._entries[: ring.entry_size], self._entries[ring.entry_size :]
        return Reading(self._decode(entry))

    def _announced(self) -> bool:
        session = self._meter.channel.session
        return bool(session and session.announces_changes)

    async def _open(self, description: Description) -> None:
        self._ring, self._decode = await self._find(description)
        await self._ring.open()
        self._next = 0 if self._last is None else max(self._ring.count - self._last, 0)
        self._description = description


class Listed:
    """Entries that are already read, standing in for a Ring."""

    def __init__(self, entries: "list[bytes]") -> None:
        self.count = len(entries)
        self.entry_size = len(entries[0]) if entries else 1
        self._entries = entries

    async def open(self) -> "Listed":
        return self

    async def peek(self, entry: int, size: int) -> bytes:
        return b"".join(self._entries[entry:])[:size]

    async def oldest_intact(self) -> int:
        return 0

    def run_from(self, entry: int) -> int:
        return self.count - entry

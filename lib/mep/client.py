"""Reading and writing tables of any size."""

from . import messages
from .channel import ATTEMPTS, Channel
from .errors import LineError, Refused
from .tables.layout import Layout, table_name

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Awaitable, Callable
    from typing import Any

# What a meter answers to a read past a table's end, if it neither pads it nor cuts it short.
PAST_THE_END = (messages.NOT_POSSIBLE, messages.NO_SUCH_PART)


class Client:
    """Table access. Tasks may share one: their requests take turns, frame by frame."""

    def __init__(self, channel: Channel) -> None:
        self.channel = channel
        self.link = channel.link
        # Called with the table's number before each frame that writes. It may raise.
        self.before_write: Callable[[int], Awaitable[None]] | None = None
        # Awaited before each frame that reads, so that a schedule can make a task wait its turn.
        self.before_read: Callable[[], Awaitable[None]] | None = None

    async def read(self, table: int, offset: int = 0, count: "int | None" = None) -> bytes:
        """`count` bytes of a table, or with no count all from `offset` on.

        Past the table's end, a meter may pad the result with zeros, cut it short or refuse it.
        With no count there is no padding: if the size cannot be known, `UnknownSize` is raised.
        """
        if count is None:
            from .sizes import read_to_end

            return await read_to_end(self, table, offset)
        limit = (await self.channel.open()).max_read
        end = offset + count
        pieces: list[bytes] = []
        while offset < end:
            size = min(limit, end - offset)
            try:
                piece = await self._read(table, offset, size)
            except Refused as refusal:
                if refusal.code not in PAST_THE_END or not pieces:
                    raise
                from .sizes import read_last

                piece = await read_last(self, table, offset, size)
            pieces.append(piece)
            if len(piece) < size:
                break
            offset += size
        return b"".join(pieces)

    async def read_full(self, table: int) -> bytes:
        """A table that fits one frame, by a full read."""
        return await self._read(table, None, (await self.channel.open()).max_read)

    async def read_fields(self, layout: Layout, *names: str, base: int = 0) -> "dict[str, Any]":
        """The named fields, or all, of a table or of its entry at `base`.

        Only their bytes are read. Name none that the firmware lacks, since padding decodes as 0.
        """
        start, size = layout.span(names)
        return layout.decode(await self.read_part(layout.table, base + start, size), start)

    async def read_part(self, table: int, offset: int, size: int) -> bytes:
        """Like `read`, but padded or cut short, not refused, where a small table ends sooner."""
        try:
            return await self.read(table, offset, size)
        except Refused as refusal:
            if refusal.code not in PAST_THE_END:
                raise
            return (await self.read_full(table))[offset : offset + size]

    async def write(self, table: int, data: bytes, offset: "int | None" = None) -> None:
        """Write at `offset`, or with no offset the whole table. Long data goes first to last."""
        limit = (await self.channel.open()).max_write
        if len(data) <= limit:
            code = await self.send_write(table, messages.write(table, offset, data))
            self._check("write", table, code)
            return
        for done in range(0, len(data), limit):
            await self.write(table, data[done : done + limit], (offset or 0) + done)

    async def send_write(self, table: int, message: bytes, attempts: int = ATTEMPTS) -> int:
        """Send one write message, and return its response code."""
        while True:
            if self.before_write:
                await self.before_write(table)
            attempts -= 1
            try:
                return (await self.channel.request(message, attempts=1))[0]
            except LineError:
                if not attempts:
                    raise
            self.link.counters["retries"] += 1

    async def _read(self, table: int, offset: "int | None", count: int) -> bytes:
        if self.before_read:
            await self.before_read()
        reply = await self.channel.request(messages.read(table, offset, count))
        self._check("read", table, reply[0])
        return reply[messages.READ_REPLY_HEADER :]

    def _check(self, verb: str, table: int, code: int) -> None:
        if code != messages.OK:
            self.link.counters["refused"] += 1
            raise Refused(f"{verb} {table_name(table)}", code)

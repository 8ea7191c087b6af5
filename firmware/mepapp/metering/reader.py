"""Reading the meter by its plan, and noticing when that no longer holds."""

from mep import messages
from mep.decoding import TARIFF_AT, TIME_AT, decode_tariff, decode_time
from mep.errors import Refused

from . import Stale, fingerprint

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from mep.channel import Channel
    from mep.decoding import Block
    from mepapp.plan import Counts, Meter, Read

_REQUEST_AT = 5


class Reader:
    """Whatever it returns was read while the plan held."""

    def __init__(self, channel: "Channel") -> None:
        self.channel = channel
        self.meter: Meter = {}  # empty once its plan no longer holds
        self.identity: list[bytes] = []
        self._checked_at = -1  # the channel's resync count when we last made sure of that

    async def read(self, table: int, offset: int, size: int) -> bytes:
        """One frame's worth."""
        reply = await self.channel.request(messages.read(table, offset, size))
        await self.confirm()
        if reply[0]:
            self.channel.link.counters["refused"] += 1
            raise Refused(f"read {'ET' if table >> 11 else 'BT'}{table & 0x7FF:02}", reply[0])
        return reply[messages.READ_REPLY_HEADER :]

    async def values(self, blocks: "list[Block]") -> "dict[str, Any]":
        values: dict[str, Any] = {}
        for block in blocks:
            try:
                decoded = block.decode(await self.read(block.table, block.offset, block.size))
            except Refused:
                await self.confirm(True)
                raise
            if block.surprising(decoded):
                await self.doubt()
            values = dict(values, **decoded) if values else decoded
        return values

    async def time(self, check_zone: bool) -> "dict[str, int]":
        """Where a meter withholds its zone, its local clock shows whether ours is still right."""
        if not check_zone:
            return decode_time(await self.read(*TIME_AT), self.meter["zone"])
        from mep.local_clock import LOCAL_TIME_AT, decode_zone

        bt55 = await self.read(*LOCAL_TIME_AT)
        bt52 = await self.read(*TIME_AT)
        self._expect(decode_zone(bt55, bt52) == self.meter["zone"])
        return decode_time(bt52, self.meter["zone"])

    async def tariff(self) -> "dict[str, int]":
        return decode_tariff(await self.read(*TARIFF_AT))

    async def names(self) -> "dict[str, str]":
        await self.confirm(True)
        return self.meter["names"]

    async def han(self, read: "Read | None") -> bool:
        """Whether the utility lets us show anything."""
        flags = read and await self.read(*read)
        return not (flags and flags[0] & 1)

    async def counts(self, counts: "Counts") -> "dict[str, int]":
        data = await self.read(*counts["read"])
        return {
            name: int.from_bytes(data[start:end], "little")
            for name, (start, end) in counts["spans"].items()
            if end <= len(data)
        }

    async def check_next(self, witnesses: "list[bytes]") -> None:
        """They take turns."""
        witnesses.append(witnesses.pop(0))
        await self.check(witnesses[-1])

    async def doubt(self) -> None:
        """Under TLS nothing announces new dimensions, so any surprise makes us ask."""
        session = self.channel.session
        await self.confirm(not (session and session.announces_changes))

    async def confirm(self, anyway: bool = False) -> None:
        """Raise Stale unless the meter is the same and set up as it was.

        It is asked after every resynchronisation, which may mean another meter altogether.
        """
        self._expect(bool(self.meter))
        if anyway and self._checked_at == self.channel.resyncs:
            await self.check(self.identity[0])
        while self._checked_at != self.channel.resyncs:
            resyncs = self.channel.resyncs
            for witness in self.identity:
                await self.check(witness)
            self._checked_at = resyncs

    async def check(self, witness: bytes) -> None:
        """It is packed by `jobs.packed`."""
        end = _REQUEST_AT + witness[_REQUEST_AT - 1]
        reply = await self.channel.request(witness[_REQUEST_AT:end])
        self._expect(witness.startswith(fingerprint(reply, witness[end:])))

    def _expect(self, holds: bool) -> None:
        if not holds:
            self.meter = {}
            raise Stale

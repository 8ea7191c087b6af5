"""Reading the meter by its plan, and noticing when that no longer holds."""

from mep import messages
from mep.channel import Channel
from mep.decoding import TARIFF_AT, TIME_AT, decode_tariff, decode_time
from mep.errors import MepError, Refused
from mepapp.plan import fingerprint

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from mep.decoding import Block
    from mepapp.plan import Witness


class Stale(MepError):
    kind = "stale"
    cause = "the meter has changed, and is about to be looked at anew"


class Reader:
    """Whatever it returns was read while the plan held."""

    def __init__(self, channel: Channel) -> None:
        self.channel = channel
        self.plan: dict[str, Any] = {}  # empty once it no longer holds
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

    async def time(self) -> "dict[str, int]":
        return decode_time(await self.read(*TIME_AT), self.plan["zone"])

    async def tariff(self) -> "dict[str, int]":
        return decode_tariff(await self.read(*TARIFF_AT))

    async def identity(self) -> "Any":
        await self.confirm(True)
        return self.plan["names"]

    async def han(self) -> bool:
        """Whether the utility lets us show anything."""
        flags = self.plan["han"] and await self.read(*self.plan["han"])
        return not (flags and flags[0] & 1)

    async def counts(self, place: "list[int]", fields: "list[Any]") -> "dict[str, int]":
        data = await self.read(*place)
        return {
            name: int.from_bytes(data[start:end], "little")
            for name, start, end in fields
            if end <= len(data)
        }

    async def hear_one(self, witnesses: "list[Witness]") -> None:
        """They take turns."""
        witnesses.append(witnesses.pop(0))
        await self.hear(witnesses[-1])

    async def doubt(self) -> None:
        """Under TLS nothing announces new dimensions, so any surprise makes us ask."""
        session = self.channel.session
        await self.confirm(not (session and session.announces_changes))

    async def confirm(self, anyway: bool = False) -> None:
        """Raise Stale unless the meter is the same and set up as it was.

        It is asked after every resynchronisation, which may mean another meter altogether.
        """
        if not self.plan:
            raise Stale
        witnesses = self.plan["identity"]
        if anyway and self._checked_at == self.channel.resyncs:
            await self.hear(witnesses[0])
        while self._checked_at != self.channel.resyncs:
            resyncs = self.channel.resyncs
            for witness in witnesses:
                await self.hear(witness)
            self._checked_at = resyncs

    async def hear(self, witness: "Witness") -> None:
        table, offset, size, expected, mask = witness
        reply = await self.channel.request(messages.read(table, offset, size))
        if fingerprint(reply, mask) != expected:
            self.plan = {}
            raise Stale

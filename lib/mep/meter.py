"""A meter, and verified readings from it."""

import asyncio

from .client import Client
from .dates import DAY
from .decoding import TARIFF_AT, TIME_AT, decode_tariff, decode_time
from .description import Description, optional
from .errors import BadTable, Refused
from .reading import Reading
from .tables import system

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Awaitable, Callable
    from typing import Any, TypeVar

    from .history.profile import Profile
    from .history.ring import Log
    from .mbus.bus import Bus
    from .port import Port
    from .procedures import Procedures
    from .tables.registers import Block
    from .transactions import Transactions
    from .wear import Budget

    T = TypeVar("T")

_MOST_RELOADS = 3
_TRUSTED_MS = 60_000  # for how long the ratios and the time zone are not asked for again


def __getattr__(name: str) -> "Any":
    """`attach` and `connect` may be imported from here too."""
    if name not in ("attach", "connect"):
        raise AttributeError(name)
    return getattr(__import__("mep"), name)


class Meter:
    """Every value comes from a verified reply, decoded by the layout that the meter had then."""

    def __init__(self, client: Client) -> None:
        self.client = client
        self.channel = client.channel
        self.link = client.link
        self.description: Description | None = None
        self._checked_at = -1  # the channel's resync count at the last look at the IDT version
        self._lock = asyncio.Lock()
        self.attached_at = self._trusted_at = self.link.clock.now()
        # What only a writer needs is loaded when first used.
        self._procedures: Procedures | None = None
        self._transactions: Transactions | None = None
        self._write_budget: Budget | None = None
        client.before_write = self._spare_the_memory

    async def read(self) -> Reading:
        """One full reading."""

        async def everything(description: Description) -> "dict[str, Any]":
            totals, tariffs = await description.energy_blocks()
            values = await self._clock(description)
            values.update(await self._tariff(description))
            values.update(await self._blocks(await description.present_blocks() + totals + tariffs))
            values.update(await description.identity())
            description.doubted = True
            return values

        return Reading(await self.consistently(everything))

    async def present(self) -> Reading:
        """Power, voltage, current and the rest of BT28."""

        async def job(description: Description) -> "dict[str, Any]":
            return await self._blocks(await description.present_blocks())

        return Reading(await self.consistently(job))

    async def totals(self) -> Reading:
        """The energy totals and the other summations of BT23."""

        async def job(description: Description) -> "dict[str, Any]":
            return await self._blocks((await description.energy_blocks())[0])

        return Reading(await self.consistently(job))

    async def tariffs(self, part: "int | None" = None) -> Reading:
        """Import and export for each tariff. A `part` is one read's worth, and empty past them."""

        async def job(description: Description) -> "dict[str, Any]":
            blocks = (await description.energy_blocks())[1]
            return await self._blocks(blocks if part is None else blocks[part : part + 1])

        return Reading(await self.consistently(job))

    async def clock(self) -> Reading:
        """`time` in UTC, and the `utc_offset_min` of the meter's local time."""
        return Reading(await self.consistently(self._clock))

    async def tariff(self) -> Reading:
        """The `tariff` in force, counted from 1."""
        return Reading(await self.consistently(self._tariff))

    async def identity(self) -> Reading:
        return Reading(await self.consistently(Description.identity))

    async def demands(self, tariff: int = 0) -> "list[dict[str, Any]]":
        """The demand records of one tariff, or of all together. See `tables.demands.decode`."""
        from .tables import demands, registers

        async def job(description: Description) -> "list[dict[str, Any]]":
            size = await description.dimensions()
            if not (size.demands and 0 <= tariff <= size.tariffs):
                return []
            offset, count = demands.span(size, tariff)
            if count > registers.LONGEST_BLOCK:
                raise BadTable("BT21 claims more demand registers than a meter can have")
            bt22, scale = await description.selection(), await description.energy_scale()
            data = await self.client.read(registers.BT23, offset, count)
            description.doubted = True
            return demands.decode(size, bt22, scale, data)

        return await self.consistently(job)

    def profile(
        self, days: "float | None" = None, *, since: "int | None" = None, data_set: int = 1
    ) -> "Profile":
        """The load profile of the last `days`, or after `since` (UTC seconds), or all of it."""
        from .history.profile import Profile

        if days is not None and (since is not None or not days > 0):
            raise ValueError("give either a positive number of days, or since")
        return Profile(self, data_set, since, None if days is None else int(days * DAY))

    def log(self, name: str, last: "int | None" = None) -> "Log":
        """The entries of one of `history.logs.NAMES`, or only the `last` few, oldest first."""
        from .history.logs import open_log

        return open_log(self, name, last)

    async def power_quality(self) -> Reading:
        """Counts of sags, swells and short outages, and the latest of each."""
        from .history import quality

        return Reading(await self.consistently(quality.read))

    async def alarms(self) -> "list[str]":
        """The alarms that are set. Most stay so until the utility clears them."""
        from .history import alarms

        return alarms.decode(await self.client.read_full(alarms.BT03))

    @property
    def mbus(self) -> "Bus":
        """The gas, water and heat meters."""
        from .mbus.bus import Bus

        return Bus(self)

    async def call(self, number: int, parameters: bytes = b"", answer_size: int = 0) -> bytes:
        """Run a procedure once, and return `answer_size` bytes of its answer."""
        from .procedures import Call

        return await self.procedures.run(Call(number, parameters, answer_size))

    async def transact(self, requests: "list[bytes]") -> "list[bytes]":
        """Have the meter run several of `messages` in one go, and return their replies."""
        async with self.transactions as transactions:
            return await transactions.run(requests)

    async def port(self) -> "Port":
        from .port import find

        return await self.consistently(find)

    @property
    def procedures(self) -> "Procedures":
        from .procedures import Procedures

        self._procedures = self._procedures or Procedures(self)
        return self._procedures

    @property
    def transactions(self) -> "Transactions":
        from .transactions import Transactions

        self._transactions = self._transactions or Transactions(self)
        return self._transactions

    @property
    def write_budget(self) -> "Budget":
        """What is left of the writes that the meter's memory can bear."""
        from .wear import WRITES_A_DAY, WRITES_IN_A_BURST, Budget

        if not self._write_budget:
            self._write_budget = Budget(self.link.clock, WRITES_IN_A_BURST, WRITES_A_DAY)
        return self._write_budget

    async def describe(self, check: bool = False) -> Description:
        """The meter's description, renewed if the meter has changed.

        The meter is asked after every resynchronisation, whenever `check` is set, and once the
        ratios or the time zone that we go by are a minute old.
        """
        async with self._lock:
            old, now = self.description, self.link.clock.now()
            resynced = self._checked_at != self.channel.resyncs
            aged = old and now - self._trusted_at >= _TRUSTED_MS and old.may_be_rewritten()
            if old and not (check or resynced or aged):
                return old
            rewritten = old and aged and await old.rewritten()
            et04 = await optional(self.client, system.ET04)
            checked_at = self.channel.resyncs
            resynced = self._checked_at != checked_at
            if not old or rewritten or old.et04 != et04 or (resynced and await self._replaced(old)):
                old = self.description = Description(self.client, et04)
                self._trusted_at = now
            elif aged:
                self._trusted_at = now
            self._checked_at = checked_at
            return old

    @property
    def describing(self) -> bool:
        """Whether some task is in `describe`, and so holds up every other."""
        return self._lock.locked()

    async def consistently(self, job: "Callable[[Description], Awaitable[T]]") -> "T":
        """Run `job` with the description, and again if the meter changed while it ran."""
        for _ in range(_MOST_RELOADS):
            description = await self.describe()
            try:
                result = await job(description)
            except (Refused, BadTable):
                if await self.describe(check=True) is description:
                    raise
                continue
            # Under TLS nothing announces new dimensions, so any surprise makes us ask.
            doubted, description.doubted = description.doubted, False
            session = self.channel.session
            unannounced = not (session and session.announces_changes)
            if await self.describe(check=doubted and unannounced) is description:
                return result
        raise BadTable("the meter's tables keep changing")

    async def _spare_the_memory(self, table: int) -> None:
        from .wear import wears

        if wears(table, await self.consistently(Description.firmware)):
            self.write_budget.spend()

    async def _replaced(self, old: Description) -> bool:
        """Whether this may be another meter, or the same one with no IDT version to go by."""
        if not old.et04.get("idt_version"):  # 0 may be padding
            return True
        serial = old.known.get(system.ET03)
        return serial is not None and serial != await optional(self.client, system.ET03)

    async def _blocks(self, blocks: "list[Block]") -> "dict[str, Any]":
        values: dict[str, Any] = {}
        for block in blocks:
            decoded = block.decode(await self.client.read(block.table, block.offset, block.size))
            if self.description and block.surprising(decoded):
                self.description.doubted = True
            if values:
                values.update(decoded)
            else:
                values = decoded
        return values

    async def _clock(self, description: Description) -> "dict[str, Any]":
        zone = await description.zone()
        return decode_time(await self._if_offered(*TIME_AT), zone)

    async def _tariff(self, description: Description) -> "dict[str, Any]":
        return decode_tariff(await self._if_offered(*TARIFF_AT))

    async def _if_offered(self, table: int, offset: int, size: int) -> bytes:
        try:
            return await self.client.read_part(table, offset, size)
        except Refused:
            return b""

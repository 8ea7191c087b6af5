"""Fetching a table together with whatever its layout depends on."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, TypeVar

from mep import BadTable, Refused, messages
from mep.description import Description
from mep.tables.registers import Scale
from mepapp.history import DAY_MINUTES

from ..display.progress import Progress, silently
from ..table_names import table_number
from . import LAYOUTS
from .load_profile import DATA_TABLES
from .notation import LARGEST_TABLE, ring_order
from .scope import Decoded, Unknown

_MOST_TRIES = 3
_FRAMES_PER_REPORT = 32
_DURATION_OF_A_DAY = 84
_POINTERS = ("BT63", "ET21")

T = TypeVar("T")


class UnknownTableSize(BadTable):
    """Reading on until the data stops is no way out: a meter may go on with zeros for ever."""

    def __init__(self, table: str, reason: str) -> None:
        super().__init__(f"the size of {table} cannot be known: {reason}")
        self.advice = (
            f"`mep table {table} --size N` prints its first N bytes. "
            "Zeros at their end may be the meter's padding."
        )


class _Wanted(Exception):
    """A layout refers to a table that is yet to be read, or with no name to the scale."""

    def __init__(self, table: str | None) -> None:
        self.table = table


@dataclass
class Blocks:
    """Which of a load profile's blocks to read."""

    size: int
    capacity: int
    order: list[int]  # oldest first


class Reader:
    """Reads each table once. Good for as long as its `Description` is."""

    def __init__(self, description: Description, progress: Progress = silently) -> None:
        self.description = description
        self.client = description.client
        self.progress = progress
        self.refusals: dict[str, Refused] = {}
        self.faults: dict[str, BadTable] = {}  # tables whose end or blocks cannot be found
        self.blocks: dict[str, Blocks] = {}  # of the load profiles that were read
        self._data: dict[str, bytes] = {}
        self._decoded: dict[str, Decoded] = {}
        self._scale: Scale | None = None
        description.doubted = True  # so that a change of dimensions meanwhile is noticed

    def fields(self, table: str) -> dict[str, Any]:
        if table in self.refusals or table in self.faults:
            return {}
        if table not in self._decoded:
            raise _Wanted(table)
        return self._decoded[table].fields

    def scale(self) -> Scale:
        if self._scale is None:
            raise _Wanted(None)
        return self._scale

    async def data(self, table: str) -> bytes:
        """A table's bytes. Of a load profile, all but the valid blocks are zeros."""
        if table in DATA_TABLES and table not in self._data and table not in self.refusals:
            await self.read_profiles([table])
        if table in self.faults:
            raise self.faults[table]
        if table in self.refusals:
            raise self.refusals[table]
        if table not in self._data:
            try:
                self._data[table] = await self.read(table)
            except Refused as refusal:
                self.refusals[table] = refusal
                raise
            except UnknownTableSize as fault:
                self.faults[table] = fault
                raise
            if table == "BT23":
                await self._mend(table)
        return self._data[table]

    async def size(self, table: str) -> int:
        """What the dimension tables and the firmware version make it. Raises `Unknown`."""
        if table not in LAYOUTS:
            raise Unknown("no layout is declared for it")
        layout = LAYOUTS[table]
        head = await self.client.read(layout.number, 0, layout.head) if layout.head else b""
        return await self._resolve(lambda: layout.measure(head, self))

    async def read(self, table: str) -> bytes:
        """All of a table as it is now, and nothing past its end."""
        number, frame = table_number(table), (await self.client.channel.open()).max_read
        try:
            size = await self.size(table)
        except Unknown as unknown:
            data = await self._read_small(number, frame)
            if data is None:
                raise UnknownTableSize(table, f"{unknown}, and no single reply holds it") from None
            return data
        # Where the meter itself says how long the table is, that outranks the guide.
        full_read = LAYOUTS[table].full_read
        if full_read or (full_read is None and size < frame):
            data = await self._read_small(number, frame)
            if data is not None:
                return data
        return await self.read_start(table, size)

    async def read_start(self, table: str, size: int) -> bytes:
        """The first `size` bytes of a table."""
        number, frame = table_number(table), (await self.client.channel.open()).max_read
        data, step = bytearray(), _FRAMES_PER_REPORT * frame
        for at in range(0, size, step):
            if size > step:
                self.progress(f"reading {table}", at, size)
            count = min(step, size - at)
            data += await self.client.read(number, at, count)
            if len(data) < at + count:
                break
        return bytes(data)

    async def _read_small(self, number: int, frame: int) -> bytes | None:
        """A table by one full read. None if the reply may be only its start, or may be padded."""
        try:
            data = await self.client.read_full(number)
        except Refused as refusal:
            if refusal.code != messages.NOT_POSSIBLE:
                raise
            await self.client.read(number, 0, 1)  # refused too, unless the table was too long
            return None
        return data if len(data) < frame else None

    async def decode(self, table: str) -> Decoded:
        data = await self.data(table)
        if table not in self._decoded:
            self._decoded[table] = await self.decode_bytes(table, data)
        return self._decoded[table]

    async def decode_bytes(self, table: str, data: bytes) -> Decoded:
        return await self._resolve(lambda: LAYOUTS[table].decode(data, self))

    async def _resolve(self, work: Callable[[], T]) -> T:
        """Try `work` until every table that it refers to has been read."""
        while True:
            try:
                return work()
            except _Wanted as wanted:
                if wanted.table is None:
                    await self.description.dimensions()  # which checks the number formats
                    self._scale = await self.description.energy_scale()
                else:
                    await self.optional(wanted.table)

    async def optional(self, table: str) -> dict[str, Any]:
        """A table's fields; empty if the meter withholds it, or what gives its size."""
        try:
            return (await self.decode(table)).fields
        except Refused as refusal:
            self.refusals[table] = refusal
            return {}
        except UnknownTableSize:
            return {}

    async def _mend(self, table: str) -> None:
        """Read again each value that lay across two frames: it may have moved between them."""
        data, frame = bytearray(self._data[table]), (await self.client.channel.open()).max_read
        if len(data) <= frame:
            return
        try:
            spans = (await self.decode(table)).spans
        except (BadTable, Refused):
            return
        for span in spans:
            if span.start // frame < (span.end - 1) // frame:
                piece = await self.client.read(
                    table_number(table), span.start, span.end - span.start
                )
                data[span.start : span.start + len(piece)] = piece
        self._data[table] = bytes(data)
        del self._decoded[table]

    async def read_profiles(self, tables: Iterable[str], days: int | None = None) -> None:
        """Read the valid blocks of some load profiles, or only those of the last `days`."""
        for _ in range(_MOST_TRIES):
            # The meter writes to the newest block and then over the oldest. Those two are read
            # while the pointers stand still; the others stay as they are for long enough.
            for name in _POINTERS:
                self._data.pop(name, None)
                self._decoded.pop(name, None)
                await self.optional(name)
            plans = await self._plans(tables, days)
            images = {name: bytearray(plan.size * plan.capacity) for name, plan in plans.items()}
            for table, plan in plans.items():
                await self._read_blocks(table, plan, {*plan.order[:1], *plan.order[-1:]}, images)
            if "BT63" not in self._data or self._data["BT63"] == await self.read("BT63"):
                break
        else:
            raise BadTable("the load profile keeps changing")
        for table, plan in plans.items():
            await self._read_blocks(table, plan, plan.order[1:-1], images, report=True)
            if table not in self.refusals:
                self._data[table], self.blocks[table] = bytes(images[table]), plan

    async def _plans(self, tables: Iterable[str], days: int | None) -> dict[str, Blocks]:
        plans = {}
        for table in tables:
            try:
                plans[table] = await self._plan(table, days)
            except Refused as refusal:
                self.refusals[table] = refusal
            except BadTable as fault:
                self.faults[table] = fault
        return plans

    async def _plan(self, table: str, days: int | None) -> Blocks:
        await self.client.read(table_number(table), 0, 1)  # does the meter have it?
        index = DATA_TABLES.index(table)
        try:
            actual, status, internal = [
                (await self.optional(name))["sets"][index] for name in ("BT61", *_POINTERS)
            ]
            order = ring_order(actual["blocks"], status["valid_blocks"], status["last_block"])
            plan = Blocks(internal["block_size"], actual["blocks"], order)
            duration = actual["interval_duration"]
        except (KeyError, IndexError, Unknown):
            raise BadTable(f"BT61, BT63 and ET21 do not say where {table}'s blocks are") from None
        if plan.size * plan.capacity > LARGEST_TABLE:
            raise BadTable(f"BT61 and ET21 make {table} larger than a table can be")
        if days is not None:
            minutes = DAY_MINUTES if duration == _DURATION_OF_A_DAY else duration
            whole = math.ceil(days * DAY_MINUTES / max(minutes * actual["intervals_per_block"], 1))
            plan.order = order[-whole - 1 :]  # the newest has only begun
        return plan

    async def _read_blocks(
        self,
        table: str,
        plan: Blocks,
        indexes: Iterable[int],
        images: dict[str, bytearray],
        report: bool = False,
    ) -> None:
        indexes = list(indexes)
        for done, index in enumerate(indexes):
            if table in self.refusals:
                return
            if report:
                self.progress(f"reading blocks of {table}", done, len(indexes))
            try:
                block = await self.client.read(table_number(table), index * plan.size, plan.size)
            except Refused as refusal:
                self.refusals[table] = refusal
            else:
                images[table][index * plan.size : index * plan.size + len(block)] = block

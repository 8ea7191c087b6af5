"""The logs by name: where each lies, and what its entries mean."""

import struct

from .. import dates
from ..description import Description
from ..errors import BadTable, NotRecorded, Refused
from ..tables import logs as tables
from ..tables.layout import Layout, table_name
from . import ring
from .ring import Listed, Log, Ring

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ..meter import Meter
    from .ring import Decoder

    Found = tuple[Ring | Listed, Decoder]

NAMES = {
    "events": tables.BT74,
    "alternate-events": tables.ET79,
    "outages": tables.ET81,
    "self-reads": tables.BT26,
    "one-time-reads": tables.ET31,
    "demand-resets": tables.ET41,
    "last-demand-reset": tables.BT25,
    "last-season": tables.BT24,
}


def open_log(meter: "Meter", name: str, last: "int | None") -> Log:
    if name not in NAMES:
        raise ValueError("the logs are " + ", ".join(sorted(NAMES)))
    table = NAMES[name]

    async def find(description: Description) -> "Found":
        if table in (tables.BT74, tables.ET79):
            from . import events

            return await _event_ring(description, table), events.decode
        if table == tables.ET81:
            return await _outages(description)
        return await _snapshots(description, table)

    return Log(meter, find, last)


async def find_ring(description: Description, table: int) -> Ring:
    """A log of events or of billing snapshots."""
    if table in (tables.BT74, tables.ET79):
        return await _event_ring(description, table)
    size = await description.dimensions()
    capacity = size.flags["self_reads"]
    entry_size = sum(_head(table, size.demands).span()) + size.bt23_size()
    if table != tables.BT26:
        capacity, entry_size = await ring.dimensions(description, table)
    return Ring(description, table, tables.HEADER, capacity, entry_size)


async def _event_ring(description: Description, table: int) -> Ring:
    sizes = await description.fields(tables.ET42_LOGS)
    if sizes.get("fixed_size", 0) < sum(tables.ET42_LOGS.span()):
        sizes = await description.fields(tables.BT71) or await description.early(tables.BT71)
    if "argument_size" not in sizes:
        raise NotRecorded("the meter does not tell the size of its events")
    capacity = sizes.get("events", 0)
    if table == tables.ET79:
        capacity = await capacity_in_et54(description, "et79_entries", (3, 70))
    size = tables.EVENT_SIZE + sizes["argument_size"]
    return Ring(description, table, tables.EVENT_HEADER, capacity, size)


async def capacity_in_et54(description: Description, name: str, since: "tuple[int, int]") -> int:
    if (2,) <= await description.firmware() < since:
        return 0
    capacity: int = (await description.fields(tables.ET54_LOGS)).get(name, 0)
    return capacity


async def _outages(description: Description) -> "Found":
    capacity, size = await ring.dimensions(description, tables.ET81)
    if capacity:
        return Ring(description, tables.ET81, tables.HEADER, capacity, size), _outage
    from . import quality

    return Listed(await quality.outage_records(description)), quality.outage


def _outage(entry: bytes) -> "dict[str, Any]":
    """No duration: in local time it would be an hour out across a change to or from summer."""
    times = tables.OUTAGE.decode(entry)
    return {f"{end}_local_time": dates.iso(at, "") for end, at in times.items() if at is not None}


def _head(table: int, demands: int) -> Layout:
    if table == tables.ET41:
        return tables.DEMAND_RESET
    return tables.NUMBERED_SNAPSHOT if demands else tables.SNAPSHOT


async def registers_start(description: Description, table: int) -> int:
    """Where BT23's offset 0 falls in BT24 or BT25.

    ETSI's BT24 has the reset counter and the guide's may not, and no dimension tells. We follow
    ETSI, unless that puts more of the summations above today's than the other reading does.
    """
    from ..tables.registers import BT23, VALUE_SIZE

    size = await description.dimensions()
    start, counter = sum(tables.SNAPSHOT.span()), size.tier_offset(0)
    if table != tables.BT24 or not counter:
        return start
    count, shape = VALUE_SIZE * size.summations, f"<{size.summations}i"
    then = await description.client.read(table, start, counter + count)
    now = await description.client.read(BT23, counter, count)
    if len(then) + len(now) < counter + 2 * count:
        raise BadTable("BT23 or BT24 is shorter than BT21 says")

    def impossible(at: int) -> int:
        pairs = zip(struct.unpack_from(shape, then, at), struct.unpack(shape, now))
        return sum([not 0 <= old <= new for old, new in pairs])

    return start - counter if impossible(0) < impossible(counter) else start


async def _snapshots(description: Description, table: int) -> "Found":
    from .snapshots import Snapshots

    size = await description.dimensions()
    if table in (tables.BT24, tables.BT25):
        try:
            start = await registers_start(description, table)
            data = await description.client.read(table, 0, start + size.bt23_size())
        except Refused:
            raise NotRecorded(f"the meter has no {table_name(table)}")
        if len(data) < start + size.bt23_size():
            raise BadTable(f"{table_name(table)} is shorter than BT21 says")
        snapshots = await Snapshots(tables.SNAPSHOT, start).prepare(description)
        taken = tables.SNAPSHOT.decode(data).get("time") is not None
        return Listed([data] if taken else []), snapshots.decode

    head = _head(table, size.demands)
    start = sum(head.span())
    found = await find_ring(description, table)
    # The guide's size for an entry of ET31 fits ETSI's layout, and not its own.
    longer = found.entry_size >= tables.ET31_PREFIX_SIZE + start + size.bt23_size()
    skip = tables.ET31_PREFIX_SIZE if table == tables.ET31 and longer else 0
    return found, (await Snapshots(head, start, skip).prepare(description)).decode

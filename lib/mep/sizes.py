"""Reading a table whose size the caller does not give. Nothing else in the library needs this.

A meter may pad a partial read with zeros for ever, so where the data stops says nothing until
the meter has shown that it does not pad. The reply to a full read is as long as the table.
"""

from . import messages
from .client import PAST_THE_END, Client
from .description import Description
from .errors import NotRecorded, Refused, UnknownSize
from .history import data_set, logs
from .history.log_sizes import dimensions
from .tables import devices, mbus, profile, system
from .tables import logs as log_tables
from .tables.layout import table_name
from .tables.registers import BT23, BT28, VALUE_SIZE

# Some meters fail a full read of BT23, and some leave the last values out of one of BT28.
_NEVER_IN_FULL = (BT23, BT28)
_LONGER_THAN_BT00 = 255


async def read_to_end(client: Client, table: int, offset: int) -> bytes:
    """See `Client.read`."""
    limit = (await client.channel.open()).max_read
    if table not in _NEVER_IN_FULL:
        try:
            data = await client.read_full(table)
            if len(data) < limit:
                return data[offset:]
        except Refused as refusal:
            if refusal.code not in PAST_THE_END:
                raise
            await client.read(table, 0, 1)  # which is refused too if there is no such table
    if not await _pads(client, table):
        return await _read_unpadded(client, table, offset, limit)
    try:
        size = await size_of(Description(client, {}), table)
    except (NotRecorded, Refused):
        size = None
    if size is None:
        raise UnknownSize(table_name(table))
    return await client.read(table, offset, size - offset)


async def _read_unpadded(client: Client, table: int, offset: int, limit: int) -> bytes:
    try:
        return await client.read(table, offset, messages.MAX_OFFSET - offset)
    except Refused as refusal:  # of the first frame, so less than that is left
        if refusal.code not in PAST_THE_END:
            raise
        data = await read_last(client, table, offset, limit)
        if not data:
            await client.read(table, max(offset - 1, 0), 1)  # is there such a table and offset?
        return data


async def read_last(client: Client, table: int, offset: int, too_many: int) -> bytes:
    """The rest of a table, from a meter that has refused a read past its end."""
    piece = b""
    while too_many - len(piece) > 1:
        count = (len(piece) + too_many) // 2
        try:
            longer = await client.read(table, offset, count)
        except Refused:
            longer = b""
        if len(longer) == count:
            piece = longer
        else:
            too_many = count
    return piece


async def _pads(client: Client, table: int) -> bool:
    """Whether the meter serves bytes that cannot exist: across a table's end, or far past it."""
    for probed, offset, count in ((0, 0, _LONGER_THAN_BT00), (table, messages.MAX_OFFSET - 1, 1)):
        try:
            if len(await client.read(probed, offset, count)) == count:
                return True
        except Refused:
            pass
    return False


async def size_of(description: Description, table: int) -> "int | None":
    """What the dimension tables make of a table that can outgrow a frame. None if nothing."""
    if table == BT23:
        return (await description.dimensions()).bt23_size()
    if table == BT28:
        size = await description.dimensions()
        return size.present_demands * size.present_demand_size + VALUE_SIZE * size.present_values
    if table in (log_tables.BT24, log_tables.BT25):
        start = await logs.registers_start(description, table)
        return start + (await description.dimensions()).bt23_size()
    if 0 <= table - profile.BT64 < profile.MOST_DATA_SETS:
        shape = await data_set.unnamed(description, table - profile.BT64 + 1)
        return shape.blocks * shape.block_size
    if table == profile.ET21_ENTRY.table:
        known = await description.firmware() >= profile.FIRST_WITH_LONG_ET21
        return profile.MOST_DATA_SETS * profile.ET21_ENTRY_SIZE if known else None
    if table == system.ET42.table:
        return (await description.fields(system.ET42)).get("length")
    if table in (mbus.READ.table, devices.ET52, devices.ET53):
        et11 = await description.fields(system.ET11)
        if table == mbus.READ.table:
            return et11.get("devices", 0) * et11.get("data_entry_size", 0) or None
        return et11.get(f"transaction_{'request' if table == devices.ET52 else 'response'}_size")
    return await _log_size(description, table)


async def _log_size(description: Description, table: int) -> "int | None":
    if table in (log_tables.BT26, log_tables.BT74, log_tables.ET79):
        return (await logs.find_ring(description, table)).table_size()
    header = log_tables.HEADER
    if table == log_tables.ET74:
        header, size = log_tables.WIDE_HEADER, (await dimensions(description, log_tables.ET45))[1]
        capacity = (await description.fields(log_tables.ET54_LOGS)).get("et74_entries", 0)
    else:
        capacity, size = await dimensions(description, table)
    return header.span()[1] + capacity * size if capacity and size else None

"""The shape of one data set of the load profile."""

import struct

from ..description import Description, optional
from ..errors import BadTable, NotRecorded, Refused
from ..tables import profile as tables
from .intervals import decode_header

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .channels import Channel

_VALUE_SIZE = 4
_MOST_CHANNELS = 16
_TIME_SIZE = tables.BLOCK.span()[1]


class DataSet:
    """A ring of `blocks`. Each is a header and then `intervals` records, `interval_s` apart."""

    def __init__(self, number: int, size: "dict[str, int]", et21: "dict[str, Any]") -> None:
        self.number = number
        self.table = tables.BT64 + number - 1
        self.blocks = size["blocks"]
        self.intervals = size["intervals"]
        hours = 0 if et21.get("ansi") else size["minutes"] - tables.MOST_MINUTES
        self.interval_s = 3600 * hours if hours > 0 else 60 * size["minutes"]
        self.block_s = self.intervals * self.interval_s
        self.block_size: int = et21["block_size"]
        self.header_size: int = et21["first_interval_offset"]
        self.interval_size: int = et21["interval_size"]
        self.sources: list[int] = []  # the extended source ID of each channel
        self.channels: list[Channel] = []
        self.channels_since = 0  # intervals that end before this were logged with other channels
        self.marks_at: int = et21["simple_status_offset"]
        self.values_at: int = et21["first_channel_offset"]

        count = size["channels"]
        if not (
            self.block_s
            and count == et21["channels"] <= _MOST_CHANNELS
            and _TIME_SIZE <= self.marks_at <= self.header_size - (self.intervals + 7) // 8
            and count // 2 < self.values_at <= self.interval_size - _VALUE_SIZE * count
            and self.header_size + self.intervals * self.interval_size <= self.block_size
        ):
            raise BadTable(f"BT61 and ET21 disagree about load profile data set {number}")

    def names(self) -> "list[str]":
        """What an interval can hold, besides its time and status."""
        return [channel.name for channel in self.channels if channel.name]

    def header(self, data: bytes) -> "tuple[int, int, int]":
        """See `intervals.decode_header`."""
        return decode_header(data, self.marks_at, self.intervals, self.interval_s)

    def values(self, record: bytes) -> "tuple[int, ...]":
        return struct.unpack_from(f"<{len(self.channels)}i", record, self.values_at)


async def count(description: Description) -> int:
    """How many data sets the meter has room for, in use or not."""
    return len((await _dimensions(description))[1])


async def find(description: Description, number: int) -> DataSet:
    key = DataSet, number
    if key not in description.known:
        from .channels import named

        data_set = await unnamed(description, number)
        data_set.channels = await named(description, data_set.sources)
        description.known[key] = data_set
    found: DataSet = description.known[key]
    return found


async def unnamed(description: Description, number: int) -> DataSet:
    """With its `sources` but no `channels`, which take far more code to work out."""
    flags, sizes = await _dimensions(description)
    size = sizes[number - 1] if 1 <= number <= len(sizes) else {}
    if not (size.get("blocks") and size["channels"]):
        raise NotRecorded(f"the meter keeps no load profile in data set {number}")
    if flags["scaled_sets"] >> number - 1 & 1 or not flags["simple_status"]:
        raise BadTable("BT61 says that the load profile is scaled, or has no status")
    et21 = await _et21(description, number, size) or _standard_et21(flags, size)
    data_set = DataSet(number, size, et21)
    data_set.sources = await _sources(description, flags, sizes[:number])
    data_set.channels_since = await _last_change(description, number)
    return data_set


async def _dimensions(description: Description) -> "tuple[dict[str, int], list[dict[str, int]]]":
    table, step = tables.BT61.table, tables.BT61_ENTRY_SIZE
    if table not in description.known:
        # Where the firmware is not told, a set that the meter lacks has no blocks, as if unused.
        firmware = await description.firmware()
        one_set = (2,) <= firmware < (3, 50) or (1,) <= firmware < (1, 20)  # 1.x is a module's
        size = tables.BT61_HEADER_SIZE + step * (1 if one_set else tables.MOST_DATA_SETS)
        try:
            description.known[table] = await description.client.read_part(table, 0, size)
        except Refused:
            description.known[table] = b""
    data = description.known[table]
    starts = range(tables.BT61_HEADER_SIZE, len(data) - step + 1, step)
    return tables.BT61.decode(data), [tables.BT61_ENTRY.decode(data[at:]) for at in starts]


async def _last_change(description: Description, number: int) -> int:
    """A Welmec meter keeps its intervals when its channels change. ET75's first entry is none."""
    from .log_sizes import dimensions

    entry = tables.ET75_ENTRY
    capacity, size = await dimensions(description, entry.table)
    if not capacity:
        return 0
    from ..tables.logs import HEADER
    from .ring import Ring

    changes = await Ring(description, entry.table, HEADER, capacity, size).open()
    firmware, et55 = await description.firmware(), {}
    if firmware:
        et55 = await optional(description.client, tables.ET55_PRIMARY, base=firmware >= (4,))
    if changes.count < 2 or et55.get("primary", number - 1) != number - 1:  # untold, it may be ours
        return 0
    time: int | None = entry.decode(await changes.peek(changes.count - 1, entry.span()[1]))["time"]
    if time is None:
        raise BadTable("ET75 does not say when the load profile's channels changed")
    return time


async def _et21(description: Description, number: int, size: "dict[str, int]") -> "dict[str, Any]":
    """Empty if the meter withholds the table, or the entry cannot be found."""
    client, layout = description.client, tables.ET21_ENTRY
    names = await description.offered(layout)
    if number == 1 or await description.firmware() >= tables.FIRST_WITH_LONG_ET21:
        return await optional(client, layout, *names, base=(number - 1) * tables.ET21_ENTRY_SIZE)
    # The documents differ on the size of an earlier entry, so take the one that agrees with BT61.
    for step in (tables.SHORT_ET21_ENTRY_SIZE, tables.ET21_ENTRY_SIZE):
        entry = await optional(client, layout, *names, base=(number - 1) * step)
        if (entry.get("channels"), entry.get("minutes")) == (size["channels"], size["minutes"]):
            return entry
    return {}


def _standard_et21(flags: "dict[str, int]", size: "dict[str, int]") -> "dict[str, int]":
    """What C12.19 makes of BT61, for a meter that withholds ET21."""
    count = size["channels"]
    marks_at = _TIME_SIZE + _VALUE_SIZE * count * flags["end_readings"]
    header = marks_at + (size["intervals"] + 7) // 8
    values_at = (count // 2 + 1) * flags["extended_status"]
    record = values_at + _VALUE_SIZE * count
    return {
        "block_size": header + size["intervals"] * record,
        "simple_status_offset": marks_at,
        "first_interval_offset": header,
        "interval_size": record,
        "first_channel_offset": values_at,
        "channels": count,
    }


async def _sources(
    description: Description, flags: "dict[str, int]", sizes: "list[dict[str, int]]"
) -> "list[int]":
    """The extended source IDs of the last of these data sets."""
    offset = 0
    for index, size in enumerate(sizes[:-1]):
        scaling = tables.BT62_SCALING_SIZE * (flags["scaled_sets"] >> index & 1)
        offset += size["channels"] * (tables.BT62_CHANNEL_SIZE + scaling) + 1
    length = sizes[-1]["channels"] * tables.BT62_CHANNEL_SIZE
    bt62 = await description.client.read(tables.BT62, offset, length + 1)
    if len(bt62) <= length or bt62[length] != tables.FORMAT_INT32:
        raise BadTable("BT62 says that the load profile is not in 32-bit integers")
    sources = [bt62[at] for at in range(tables.BT62_SOURCE, length, tables.BT62_CHANNEL_SIZE)]

    first, last = tables.FIRST_MAPPED_SOURCE, tables.LAST_MAPPED_SOURCE
    mapped = [source for source in sources if first <= source <= last]
    if not mapped:
        return sources
    size_needed = 2 * (max(mapped) - first + 1)
    et66 = await description.client.read(tables.ET66, 0, size_needed)
    if len(et66) < size_needed:
        raise BadTable("ET66 lacks a source that BT62 refers to")
    return [
        struct.unpack_from("<H", et66, 2 * (source - first))[0] if source in mapped else source
        for source in sources
    ]

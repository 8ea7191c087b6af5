"""ET57, which gives a number to each kind of M-Bus record that the meter is to watch for."""

from ..description import Description
from ..errors import Refused, TooLarge
from ..history.channels import USABLE, Channel
from ..tables import mbus as tables
from ..tables.system import ET11
from . import records
from .reads import NAMES
from .summary import summarise

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ..client import Client

_EXTENDED = 0x80
_STORAGE = 0x40
_PIECE = 3  # bytes of a record's header in each entry
_SPECIAL = 10  # by ETSI. In the guide it means a missing device, and then the value is 0.
_LOGGED_SIZE = 4


def header_size(data: bytes) -> int:
    """Of the DIF and the VIF with their extensions. 0 if they do not end."""
    ends = [at + 1 for at, byte in enumerate(data) if not byte & _EXTENDED]
    return ends[1] if len(ends) > 1 else 0


def parse(et57: bytes) -> "list[tuple[int, bool, bytes]]":
    """The M-Bus entries: a type's number, whether it is special, and its record's header."""
    found: list[tuple[int, bool, bytes]] = []
    ours = False
    for entry in _entries(et57):
        if entry["kind"] != tables.EXTENSION:
            ours = entry["kind"] == tables.MBUS_BASE
            found += [(entry["type"], entry["special"], entry["header"])] * ours
        elif ours:
            found[-1] = found[-1][0], found[-1][1], found[-1][2] + entry["header"]
    return [(number, special, data[: header_size(data)]) for number, special, data in found]


def define(et57: bytes, header: bytes) -> "tuple[int, int, bytes]":
    """The number of the type for `header`, and the offset and bytes to write if it is new."""
    if not header or header_size(header) != len(header):
        raise ValueError("a record's header is a DIF and a VIF, each with its extensions")
    for number, _, known in parse(et57):
        if known == header and number:
            return number, 0, b""
    entries = _entries(et57)
    taken = [e["type"] for e in entries if e["kind"] in (tables.MBUS_BASE, tables.MEP_BASE)]
    free = [number for number in range(1, tables.MOST_TYPES + 1) if number not in taken]
    pieces = [(header[at:] + bytes(_PIECE))[:_PIECE] for at in range(0, len(header), _PIECE)]
    for place in range(len(entries) - len(pieces) + 1 if free else 0):
        if all(e["kind"] == tables.EMPTY for e in entries[place : place + len(pieces)]):
            first = bytes([free[0] << 2 | tables.MBUS_BASE])
            data = first + bytes([tables.EXTENSION]).join(pieces)
            return free[0], place * tables.ET57_ENTRY_SIZE, data
    raise TooLarge("ET57 has no room for another data type")


def _entries(et57: bytes) -> "list[dict[str, Any]]":
    size = tables.ET57_ENTRY_SIZE
    return [tables.ET57_ENTRY.decode(et57[at:]) for at in range(0, len(et57) - size + 1, size)]


class _MbusChannel(Channel):
    """The meter logs a record's first four bytes as they came, so its header must decode them."""

    def __init__(self, name: str, headers: "list[tuple[bool, bytes]]") -> None:
        super().__init__(name)
        self.cumulative = False  # its raw values are not numbers that rise
        self._headers = headers

    def value(self, raw: int, status: int) -> "int | None":
        if not raw or not (status in USABLE or status == _SPECIAL):  # 0 is also "not polled"
            return None
        # An ANSI-compliant meter does not mark special values, so then all headers must agree.
        headers = [h for special, h in self._headers if special or status != _SPECIAL]
        values = [_decode(header, raw)[1] for header in headers]
        return values[0] if values and values.count(values[0]) == len(values) else None


def _decode(header: bytes, raw: int) -> "tuple[str, int | None]":
    """The summary's name and value. No name if the record is longer than what is logged."""
    data = (raw & 0xFFFFFFFF).to_bytes(_LOGGED_SIZE, "little")
    present = bytes([header[0] & ~_STORAGE]) + header[1:]  # a DSMR meter's capture is its present
    for summary_name, value in summarise(
        records.variable(present + data, False)[0][:1], True
    ).items():
        return summary_name, value
    return "", None


async def read(description: Description) -> bytes:
    """ET57, with as many entries as ET11 gives it."""
    size = (await description.fields(ET11)).get("data_type_entries", 0) * tables.ET57_ENTRY_SIZE
    return await description.client.read(tables.ET57_ENTRY.table, 0, size)


async def headers(
    client: "Client", data_type: int, description: "Description | None" = None
) -> "list[tuple[bool, bytes]]":
    """The headers that stand for a data type, each with whether it is special."""
    try:
        et57 = await read(description or Description(client, {}))
    except Refused:
        return []
    return [(special, data) for each, special, data in parse(et57) if each == data_type and data]


async def channel(description: Description, source: int) -> Channel:
    number, data_type = (source >> 8 & 0xF) + 1, source & 0x1F
    found = await headers(description.client, data_type, description)
    kinds = {_decode(header, 0)[0] for _, header in found}
    if len(kinds) != 1 or "" in kinds:
        return Channel(f"mbus{number}_type{data_type}_raw")
    return _MbusChannel(f"mbus{number}_{NAMES[kinds.pop()]}", found)

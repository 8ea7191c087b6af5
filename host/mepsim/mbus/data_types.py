"""ET57: the record headers that stand for each M-Bus data type."""

from collections.abc import Iterator
from functools import lru_cache

from mepsim.mbus import records

ENTRIES, ENTRY_SIZE = 16, 4
MBUS_BASE, EXTENSION = 1, 3
SPECIAL = 0x80
VOLUME, ENERGY, VALVE_STATUS, VALVE_COMMAND, TIME = range(1, 6)


def _entries(data_type: int, header: bytes, flags: int = 0) -> Iterator[bytes]:
    for at in range(0, len(header), 3):
        first = EXTENSION if at else flags | data_type << 2 | MBUS_BASE
        yield (bytes([first]) + header[at : at + 3]).ljust(ENTRY_SIZE, b"\0")


# What the utility programs for the emulated devices
USUAL = b"".join(
    (
        *_entries(VOLUME, records.UNCORRECTED_VOLUME),
        *_entries(VOLUME, records.VOLUME, SPECIAL),
        *_entries(ENERGY, records.ENERGY),
        *_entries(VALVE_STATUS, records.VALVE_STATUS),
        *_entries(VALVE_COMMAND, records.VALVE_COMMAND),
        *_entries(TIME, records.TIME_I),
        *_entries(TIME, records.TIME_F),
    )
).ljust(ENTRIES * ENTRY_SIZE, b"\0")


def find(et57: bytes, data_type: int, data: bytes) -> bytes | None:
    """The value of the first record of that type, or of the first special one if there is one."""
    headers = _headers(et57, data_type)
    found = [(headers[header], value) for header, value in records.split(data) if header in headers]
    return max(found, key=lambda match: match[0])[1] if found else None


@lru_cache(maxsize=32)
def _headers(et57: bytes, data_type: int) -> dict[bytes, bool]:
    """Each header of a data type, and whether it is special. Type 0 stands for none."""
    joined: list[bytes] = []
    for at in range(0, len(et57), ENTRY_SIZE):
        if et57[at] & 3 == EXTENSION and joined:
            joined[-1] += et57[at + 1 : at + ENTRY_SIZE]
        else:
            joined.append(et57[at : at + ENTRY_SIZE])
    return {
        entry[1 : 1 + size]: bool(entry[0] & SPECIAL)
        for entry in joined
        if data_type and entry[0] & ~SPECIAL == data_type << 2 | MBUS_BASE
        if (size := records.header_size(entry[1:]))
    }

"""The guide's data types. Table contents are little-endian."""

import struct
from collections.abc import Iterable

from mepsim.clock import calendar


def uint8(value: int) -> bytes:
    return bytes([value])


def uint16(value: int) -> bytes:
    return struct.pack("<H", value)


def int16(value: int) -> bytes:
    return struct.pack("<h", value)


def uint32(value: int) -> bytes:
    return struct.pack("<I", value)


def int32(*values: int) -> bytes:
    """NI_FMAT1 and NI_FMAT2. A value that does not fit loses its high bits."""
    return struct.pack(f"<{len(values)}I", *(value & 0xFFFFFFFF for value in values))


def chars(text: str, size: int, fill: bytes = b" ") -> bytes:
    return text.encode("latin-1")[:size].ljust(size, fill)


def bit_set(size: int, members: Iterable[int]) -> bytes:
    """SET(size). Members beyond it are left out."""
    return sum(1 << bit for bit in set(members) if 0 <= bit < 8 * size).to_bytes(size, "little")


def flags(size: int, **bits: tuple[int, bool]) -> bytes:
    """BOOL fields, each given as `name=(bit, value)`."""
    return bit_set(size, (bit for bit, value in bits.values() if value))


def ltime_date(second: int) -> bytes:
    at = calendar(second)
    return bytes([at.year % 100, at.month, at.day, at.hour, at.minute, at.second])


def stime_date(second: int) -> bytes:
    return ltime_date(second)[:-1]


def put(data: bytearray, /, **fields: tuple[int, bytes]) -> None:
    """Set fields, each given as `name=(offset, value)`.

    A field past the end is skipped, as older firmware's tables stop short of the newer fields.
    """
    for offset, value in fields.values():
        if offset + len(value) <= len(data):
            data[offset : offset + len(value)] = value


def record(size: int, /, **fields: tuple[int, bytes]) -> bytearray:
    """`size` bytes with the fields `put` in place and zeros between them."""
    data = bytearray(size)
    put(data, **fields)
    return data

"""How a table's fields are declared. The types carry the guide's names."""

from .. import dates

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    Type = tuple[int, Callable[[bytes], Any]]  # a size in bytes, and a decoder

EXTENDED = 0x800  # ET01 is table 2049, and EP01 procedure 2049


def table_name(number: int) -> str:
    return f"{'ET' if number & EXTENDED else 'BT'}{number & ~EXTENDED:02}"


def _unsigned(data: bytes) -> int:
    return int.from_bytes(data, "little")


def _signed(data: bytes) -> int:
    return _unsigned(data) - ((data[-1] >> 7) << 8 * len(data))


def _text(data: bytes) -> str:
    """Latin-1 up to the first zero, with control characters replaced."""
    printable = (chr(b) if 32 <= b & 0x7F < 127 or b == 255 else "?" for b in data.split(b"\0")[0])
    return "".join(printable).strip()


def _date(data: bytes) -> "int | None":
    return dates.to_seconds(2000 + data[0], *data[1:])


def _time(data: bytes) -> str:
    return "{:02}:{:02}:{:02}".format(*data)


def _version(data: bytes) -> "tuple[int, int, int]":
    packed = int.from_bytes(data, "big")
    return packed >> 12, packed >> 5 & 0x7F, packed & 0x1F


UINT8: "Type" = (1, _unsigned)
UINT16: "Type" = (2, _unsigned)
UINT32: "Type" = (4, _unsigned)
INT16: "Type" = (2, _signed)
INT32: "Type" = (4, _signed)  # also NI_FMAT1 and NI_FMAT2
TIME: "Type" = (3, _time)
LTIME_DATE: "Type" = (6, _date)  # seconds since 1970, or None if it is no date
STIME_DATE: "Type" = (5, _date)
VERSION: "Type" = (2, _version)

_shared: "dict[int, Type]" = {}  # one of each type of bits, however many fields have it


def BOOL(bit: int) -> "Type":
    kind: Type = 1 + bit // 8, lambda data: bool(_unsigned(data) >> bit & 1)
    return _shared.setdefault(-1 - bit, kind)


def UINT(first: int, last: int) -> "Type":
    kind: Type = 1 + last // 8, lambda data: _unsigned(data) >> first & (2 << last - first) - 1
    return _shared.setdefault(first << 16 | last, kind)


def CHAR(size: int) -> "Type":
    return size, _text


def BYTES(size: int) -> "Type":
    return size, bytes


class Layout:
    """Fields of a table, each given as `name=(offset, type)`."""

    def __init__(self, table: int, **fields: "tuple[int, Type]") -> None:
        self.table = table
        self.fields = fields

    def offset(self, name: str) -> int:
        return self.fields[name][0]

    def span(self, names: "tuple[str, ...]" = ()) -> "tuple[int, int]":
        """The offset and size of the bytes that hold the named fields, or all."""
        chosen = [self.fields[name] for name in names or self.fields]
        start = min(offset for offset, _ in chosen)
        return start, max(offset + kind[0] for offset, kind in chosen) - start

    def decode(self, data: bytes, start: int = 0) -> "dict[str, Any]":
        """Every field that lies whole in `data`, which was read from offset `start`."""
        return {
            name: decode(data[offset - start : offset - start + size])
            for name, (offset, (size, decode)) in self.fields.items()
            if start <= offset and offset + size <= start + len(data)
        }

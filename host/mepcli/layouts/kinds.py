"""The plain values of a table. They carry the guide's names."""

from collections.abc import Callable
from typing import Any

from mep import dates
from mep.quantities import quantities
from mep.tables import layout

from .notation import ABSENT, REST, Kind, Row, Shown
from .scope import Expression, Path, Scope, Span


class Value(Kind):
    def __init__(
        self,
        size: Expression | None,
        decode: Callable[[bytes], Any],
        bits: int = -1,
        is_text: bool = False,
    ) -> None:
        self.size, self.decode, self.bits, self.is_text = size, decode, bits, is_text

    def read(self, scope: Scope, at: int, path: Path) -> tuple[Any, int]:
        end = at + max(scope.limit - at if self.size is REST else scope.value(self.size), 0)
        if end > scope.limit:
            return ABSENT, end
        result = scope.result
        result.spans.append(Span(path, at, end, self.bits, self.is_text))
        result.reach = max(result.reach, end)
        return self.decode(result.data[at:end]), end


def _moment(size: int, zone: str) -> Value:
    """ISO 8601, or None if it is no date."""

    def decode(data: bytes) -> str | None:
        seconds = dates.to_seconds(2000 + data[0], *data[1:])
        return None if seconds is None else dates.iso(seconds, zone)

    return Value(size, decode)


def _day(year: int, month: int, day: int) -> str | None:
    valid = dates.to_seconds(2000 + year, month, day) is not None
    return f"{2000 + year}-{month:02}-{day:02}" if valid else None


def _ansi_date(data: bytes) -> str | None:
    packed = int.from_bytes(data, "little")
    return _day(packed & 0x7F, packed >> 7 & 0xF, packed >> 11)


UINT8 = Value(*layout.UINT8)
UINT16 = Value(*layout.UINT16)
UINT32 = Value(*layout.UINT32)
INT8 = Value(1, lambda data: int.from_bytes(data, signed=True))
INT16 = Value(*layout.INT16)
INT32 = NI_FMAT = Value(*layout.INT32)
TIME = Value(*layout.TIME)
DATE = Value(3, lambda data: _day(*data))
ANSI_DATE = Value(2, _ansi_date)
LTIME_UTC, LTIME_LOCAL = _moment(6, "Z"), _moment(6, "")
STIME_UTC, STIME_LOCAL = _moment(5, "Z"), _moment(5, "")
VERSION = Value(2, lambda data: "{}.{:02}.{:02}".format(*layout.VERSION[1](data)))


def BOOL(bit: int) -> Value:
    return Value(*layout.BOOL(bit), bits=1 << bit)


def UINT(first: int, last: int) -> Value:
    return Value(*layout.UINT(first, last), bits=(2 << last) - (1 << first))


def CHAR(size: Expression) -> Value:
    return Value(size, lambda data: layout.CHAR(len(data))[1](data), is_text=True)


def HEX(size: Expression | None) -> Value:
    return Value(size, bytes.hex)


def SET(size: Expression | None, name: Callable[[int], Any] = int) -> Value:
    """The numbers of the bits that are set."""
    return Value(
        size, lambda data: [name(n) for n in range(8 * len(data)) if data[n // 8] >> n % 8 & 1]
    )


def _numbered(names: str) -> dict[int, str]:
    """Words counted from 0. A dash skips a number, and `12=word` jumps to one."""
    found, number = {}, 0
    for word in names.split():
        jump, _, name = word.rpartition("=")
        number = int(jump) if jump else number
        if name != "-":
            found[number] = name
        number += 1
    return found


def ENUM(kind: Kind, names: str) -> Kind:
    """A code by its name. One that has none stays a number."""
    known = _numbered(names)
    return Shown(kind, lambda code, _: known.get(code, code))


def flags(offset: int, names: str) -> list[Row]:
    """A BOOL row for each name, from bit 0 at `offset` on."""
    return [(offset + bit // 8, name, BOOL(bit % 8)) for bit, name in _numbered(names).items()]


_SOURCES = {
    source: quantity.name
    for quantity in quantities()
    for source in (quantity.source, quantity.post_ratio_source)
}


def source_label(source: int) -> str:
    return f"{source} {_SOURCES[source]}" if source in _SOURCES else str(source)


def source_number(label: str) -> int:
    return int(label.split()[0])


SOURCE = Shown(UINT8, lambda source, _: source_label(source))
EXTENDED_SOURCE = Shown(UINT16, lambda source, _: source_label(source))

"""Decoding what is polled, once it is known where it lies: registers, the time and the tariff."""

import struct

from .dates import to_seconds

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    Field = tuple[int, str, int]  # offset in the table, name, factor

# Each is a table, an offset and a size.
TIME_AT = (52, 0, 7)
TARIFF_AT = (55, 7, 1)

_BT28 = 28
_VALUE_SIZE = 4
_LOWEST_MAINS_MHZ = 45_000
_HIGHEST_MAINS_MHZ = 65_000
_LARGEST_STEP = 5000  # of a summation from one read to the next


class Block:
    """Values that are read in one frame, so that they are whole and from one instant."""

    def __init__(self, table: int, fields: "list[Field]") -> None:
        self.table = table
        self.offset = fields[0][0]
        self.size = fields[-1][0] + _VALUE_SIZE - self.offset
        self.names = [name for _, name, _ in fields]
        self.factors = tuple([(name, factor) for _, name, factor in fields if factor != 1])
        self._last: dict[str, int] = {}
        self.offsets = tuple([offset - self.offset for offset, _, _ in fields])
        ends = [0] + [offset + _VALUE_SIZE for offset in self.offsets]
        gaps = [offset - end for offset, end in zip(self.offsets, ends)]
        self._format = "<" + "".join([f"{gap}xi" if gap else "i" for gap in gaps])

    def decode(self, data: bytes) -> "dict[str, Any]":
        """The values that lie whole in `data`."""
        names = self.names
        if len(data) < self.size:
            names = names[: sum([offset + _VALUE_SIZE <= len(data) for offset in self.offsets])]
            data = data + bytes(self.size - len(data))
        values: dict[str, Any] = dict.fromkeys(names)  # which on a board need not grow
        numbers = struct.unpack_from(self._format, data)
        for at in range(len(names)):
            values[names[at]] = numbers[at]
        for name, factor in self.factors:
            if name in values:
                values[name] *= factor
        return values

    def surprising(self, values: "dict[str, int]") -> bool:
        """Whether these values suggest that the table's layout has changed under us."""
        last, self._last = self._last, values
        # A table that has shrunk ends in padding, or early, where it had values before.
        shrunk = 0
        for name in self.names:
            old, new = last.get(name, 0), values.get(name, 0)
            shrunk = 0 if new else shrunk or old
            if self.table != _BT28 and abs(new - old) > _LARGEST_STEP:
                return True
        if shrunk:
            return True
        if "frequency_hz" in values:
            return not _LOWEST_MAINS_MHZ <= values["frequency_hz"] <= _HIGHEST_MAINS_MHZ
        return self.table == _BT28 or not last


def decode_time(bt52: bytes, zone: "list[int]") -> "dict[str, int]":
    """`zone` has standard time's offset and what summer adds, in minutes, if they are known."""
    time = to_seconds(2000 + bt52[0], *bt52[1:6]) if len(bt52) >= 6 else None
    if time is None:
        return {}
    if not zone or len(bt52) < 7:
        return {"time": time}
    summer = bt52[6] >> 3 & 1
    return {"time": time, "daylight_saving": summer, "utc_offset_min": zone[0] + summer * zone[1]}


def decode_tariff(bt55: bytes) -> "dict[str, int]":
    return {"tariff": (bt55[0] & 7) + 1} if bt55 else {}

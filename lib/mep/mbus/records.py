"""A telegram's data records: where each ends, and what it says."""

from ..reading import decimal
from . import codings, units

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

MANUFACTURER_DATA = 0x0F
MORE_RECORDS = 0x1F
_IDLE_FILLER = 0x2F

# The low four bits of a DIF give the coding, and with it the size of the data.
_SIZES = b"\x00\x01\x02\x03\x04\x04\x06\x08\x00\x01\x02\x03\x04\x00\x06"
_INT16, _INT32, _REAL, _INT48, _BCD8, _VARIABLE, _SPECIAL = 0x2, 0x4, 0x5, 0x6, 0xC, 0xD, 0xF
_FIRST_BCD = 0x9
# The ranges of LVAR, the first byte of variable data. Text is below them.
_POSITIVE_BCD, _NEGATIVE_BCD, _BINARY = 0xC0, 0xD0, 0xE0
_LONG_BINARY_SIZES = b"\x10\x14\x18\x1c\x20\x30\x40"  # from 0xF0
_LONGEST_INTEGER = 8

_PLAIN_TEXT_UNIT = 0x7C
_CUSTOM = "custom"
_EXTENDED = 0x80
_MOST_EXTENSIONS = 10
_FUNCTIONS = ("instantaneous", "maximum", "minimum", "error")
_SAME_BUT_HISTORIC = 0x3E


class Record:
    """One value, which is `value * 10**exponent` of `unit`.

    `quantity` is None if the record is not understood, and then `raw` is all there is.
    `value` is also None if the meter marks it invalid. Storage 0 is the present.
    The quantity "custom" has the meter's own words for its `unit`.
    """

    # Defaults live in the class, so that a record spends heap only on what differs.
    quantity: "str | None" = None
    value: "int | str | None" = None
    exponent = 0
    unit: "str | None" = None
    function = _FUNCTIONS[0]
    storage = 0
    tariff = 0
    subunit = 0
    qualifiers: "tuple[str, ...]" = ()
    # For a record that is not understood: the quantity that it says something about.
    about: "str | None" = None

    def __init__(self, raw: bytes) -> None:
        self.raw = raw

    def __repr__(self) -> str:
        return f"Record({self.raw.hex()}: {self.quantity} {self.text()} {self.unit})"

    def text(self) -> str:
        """The value with all of its digits and without its unit. Empty if there is none."""
        if not isinstance(self.value, int):
            return self.value or ""
        if self.exponent < 0:
            return decimal(self.value, -self.exponent)
        return str(self.value * 10**self.exponent)

    def as_dict(self) -> "dict[str, Any]":
        return {
            "quantity": self.quantity,
            "value": None if self.value is None else self.text(),
            "unit": self.unit,
            "function": self.function,
            "storage": self.storage,
            "tariff": self.tariff,
            "subunit": self.subunit,
            "qualifiers": list(self.qualifiers),
            "raw": self.raw.hex(),
        }


class _NotUnderstood(Exception):
    pass


def _chain_end(data: bytes, start: int) -> int:
    """The offset after a DIF or VIF and its extensions."""
    for at in range(start, min(start + 1 + _MOST_EXTENSIONS, len(data))):
        if not data[at] & _EXTENDED:
            return at + 1
    raise _NotUnderstood


def _byte(data: bytes, at: int) -> int:
    if at >= len(data):
        raise _NotUnderstood
    return data[at]


def _plain_text_unit(data: bytes, at: int) -> "tuple[bytes, bytes, int]":
    """The text and the VIFEs of the VIF at `at`, and the offset after them.

    Meters disagree on which of the two comes first, so exactly one order must make sense.
    """
    if data[at] == _PLAIN_TEXT_UNIT:
        end = at + 2 + _byte(data, at + 1)
        return data[at + 2 : end], b"", end
    found = []
    for text_first in (True, False):
        try:
            start = at + 1 if text_first else _chain_end(data, at)
            end = start + 1 + _byte(data, start)
            text, vifes = data[start + 1 : end], data[at + 1 : start]
            if text_first:
                vifes = data[end : _chain_end(data, end)]
                end += len(vifes)
            if text and min(text) >= ord(" ") and end <= len(data):
                found.append((text, vifes, end))
        except _NotUnderstood:
            pass
    if len(found) != 1:
        raise _NotUnderstood
    return found[0]


def _variable_size(lvar: int) -> int:
    if lvar < _POSITIVE_BCD:
        return lvar
    kind, size = lvar & 0xF0, lvar & 0x0F
    if kind == _BINARY or (kind < _BINARY and size <= 9):
        return size
    if kind > _BINARY and size < len(_LONG_BINARY_SIZES):
        return _LONG_BINARY_SIZES[size]
    raise _NotUnderstood


def _variable_value(quantity: str, lvar: int, data: bytes, measured: bool) -> "int | str | None":
    if lvar < _POSITIVE_BCD:
        text = codings.text(data)
        if text is None or (measured and quantity != _CUSTOM):
            raise _NotUnderstood
        return text
    if lvar < _BINARY:
        value = codings.bcd(data, False)
        return -value if value and lvar >= _NEGATIVE_BCD else value
    if len(data) > _LONGEST_INTEGER:
        raise _NotUnderstood
    return codings.integer(data, measured)


def _value(
    quantity: str, measured: bool, coding: int, lvar: int, data: bytes
) -> "tuple[int | str | None, int]":
    """The value, and the power of ten that its coding adds."""
    if not data:
        return None, 0
    if quantity == "date" and coding == _INT16:
        return codings.date(data), 0
    if quantity == "date_time" and coding in (_INT32, _INT48):
        return codings.date_time(data), 0
    if quantity in ("date", "date_time") or (coding == _REAL and not measured):
        raise _NotUnderstood
    if coding == _REAL:
        return codings.real(data)
    if coding == _VARIABLE:
        return _variable_value(quantity, lvar, data, measured), 0
    return (codings.bcd if coding >= _FIRST_BCD else codings.integer)(data, measured), 0


def _interpret(
    record: Record, meaning: "units.Meaning", vifes: bytes, coding: int, lvar: int, data: bytes
) -> None:
    quantity, unit, exponent, multiplier = meaning
    modifiers = units.modifiers(vifes)
    try:
        value, shift = _value(quantity, unit is not None, coding, lvar, data)
        if modifiers is None or (modifiers[0] and (unit is None or isinstance(value, str))):
            raise _NotUnderstood
    except _NotUnderstood:
        record.about = quantity
        return
    record.quantity = quantity
    record.unit = unit
    record.value = value * multiplier if isinstance(value, int) else value
    record.exponent = exponent + modifiers[0] + shift
    if modifiers[1]:
        record.qualifiers = modifiers[1]


def _place(record: Record, block: bytes) -> None:
    """Take the function and the register's numbers from a DIF and its DIFEs."""
    if block[0] & 0x30:
        record.function = _FUNCTIONS[block[0] >> 4 & 3]
    if block[0] & 0x40:
        record.storage = 1
    for index, dife in enumerate(block[1:]):
        record.storage |= (dife & 0x0F) << 4 * index + 1
        record.tariff |= (dife >> 4 & 3) << 2 * index
        record.subunit |= (dife >> 6 & 1) << index


def _record(data: bytes, start: int, msb_first: bool) -> Record:
    coding = data[start] & 0x0F
    vif_at = _chain_end(data, start)
    if coding == _SPECIAL:
        raise _NotUnderstood
    meaning: units.Meaning | None
    if _byte(data, vif_at) & ~_EXTENDED == _PLAIN_TEXT_UNIT:
        text, vifes, at = _plain_text_unit(data, vif_at)
        unit = None if msb_first else codings.text(text)  # no order is laid down for that mode
        meaning = (_CUSTOM, unit, 0, 1) if unit else None
    else:
        at = _chain_end(data, vif_at)
        meaning, vifes = units.variable(data[vif_at:at])
    lvar, size = 0, _SIZES[coding]
    if coding == _VARIABLE:
        lvar = _byte(data, at)
        size = _variable_size(lvar)
        at += 1
    if at + size > len(data):
        raise _NotUnderstood

    record = Record(data[start : at + size])
    _place(record, data[start:vif_at])
    if meaning:
        field = data[at : at + size]
        _interpret(
            record, meaning, vifes, coding, lvar, codings.reverse(field) if msb_first else field
        )
    return record


def variable(data: bytes, msb_first: bool) -> "tuple[list[Record], bytes]":
    """The records, and the rest from the first byte that does not start a whole one."""
    records = []
    at = 0
    while at < len(data):
        if data[at] == _IDLE_FILLER:
            at += 1
            continue
        try:
            record = _record(data, at, msb_first)
        except _NotUnderstood:
            break
        records.append(record)
        at += len(record.raw)
    return records, data[at:]


def fixed(data: bytes, binary: bool, stored: bool, msb_first: bool) -> "list[Record]":
    """The two counters of the fixed structure. `data` starts with their two unit bytes."""
    records = []
    for index, field in enumerate((data[2:6], data[6:10])):
        record = Record(field)
        code = data[index] & 0x3F
        historic = index == 1 and code == _SAME_BUT_HISTORIC
        record.storage = int(stored or historic)
        meaning = units.fixed(data[0] & 0x3F if historic else code)
        if meaning:
            coding = _INT32 if binary else _BCD8
            _interpret(
                record, meaning, b"", coding, 0, codings.reverse(field) if msb_first else field
            )
        records.append(record)
    return records

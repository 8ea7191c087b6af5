"""A device's billing read as the meter stores it: M-Bus telegrams, or a MEP client's bytes.

A stored telegram starts after the CI field and has lost its checksum. Its data records are split
only as far as masking needs; `mep mbus` turns them into values.
"""

from .kinds import BOOL, ENUM, HEX, LTIME_LOCAL, UINT, UINT8, UINT16, UINT32, Value, flags
from .notation import NEXT, REST, Array, If, Private, Record, Reserved, Row, Shown
from .scope import Expression, Scope

_EXTENSION = 0x80
_FILLER = 0x2F
_SPECIAL = 0x0F  # the manufacturer's own data follows
_PLAIN_TEXT_UNIT = 0x7C
_VARIABLE_LENGTH = 0x0D
_VALUE_SIZES = (0, 1, 2, 3, 4, 4, 6, 8, 0, 1, 2, 3, 4, None, 6, None)  # by the DIF's low bits
# VIFs from here on are fabrication numbers, identifications, addresses and free-form units.
_FIRST_IDENTIFYING = 0x78
_MEASUREMENT_TABLE, _GENERAL_TABLE = 0xFB, 0xFD
_HARMLESS_GENERAL = {0x08, 0x09, 0x0E, 0x0F, 0x17, 0x18, 0x1A, 0x1B, *range(0x40, 0x62), 0x74}


def _ahead(scope: Scope) -> bytes:
    return scope.result.data[scope.start : scope.limit]


def _chain(data: bytes, at: int) -> int:
    """Where the field at `at` ends, with all of its extensions."""
    while at < len(data) and data[at] & _EXTENSION:
        at += 1
    return at + 1


def _sizes(scope: Scope) -> tuple[int, int] | None:
    """Those of a data record's header and value. None if the rest cannot be split."""
    data = _ahead(scope)
    if data[0] == _FILLER or data == b"\0":  # the latter ends a telegram
        return 1, 0
    vif = _chain(data, 0)
    header = _chain(data, vif)
    if header > len(data) or data[vif] & ~_EXTENSION == _PLAIN_TEXT_UNIT:
        return None
    size = _VALUE_SIZES[data[0] & 0x0F]
    if data[0] & 0x0F == _VARIABLE_LENGTH and header < len(data) and data[header] < 0xC0:
        header, size = header + 1, data[header]
    return None if size is None or header + size > len(data) else (header, size)


def _size(part: int) -> Expression:
    return lambda scope: (_sizes(scope) or (0, 0))[part]


def _is_measurement(scope: Scope) -> bool:
    data = _ahead(scope)
    vif, *more = data[_chain(data, 0) :] or b"\0"
    if data[0] & 0x0F == _VARIABLE_LENGTH:
        return False
    if vif == _GENERAL_TABLE:
        return bool(more) and more[0] & ~_EXTENSION in _HARMLESS_GENERAL
    return vif == _MEASUREMENT_TABLE or vif & ~_EXTENSION < _FIRST_IDENTIFYING


_DATA_RECORD = Record(
    If(
        _sizes,
        (0, "header", HEX(_size(0))),
        If(
            _is_measurement,
            (NEXT, "value", HEX(_size(1))),
            otherwise=[(NEXT, "value", Private(HEX(_size(1))))],
        ),
        otherwise=[
            If(lambda s: _ahead(s)[0] & 0x0F == _SPECIAL, (0, "header", HEX(1))),
            (NEXT, "rest", Private(HEX(REST))),
        ],
    )
)
_PADDING = ({"header": "00", "value": ""}, {"header": f"{_FILLER:02x}", "value": ""})
_DATA_RECORDS = Array(
    REST,
    Shown(_DATA_RECORD, lambda record, _: None if record in _PADDING else record),
    compact=True,
)
_SERIAL_NUMBER = Private(
    Shown(
        Value(4, bytes), lambda data, s: (data if s.get("msb_first") else data[::-1]).hex().upper()
    )
)
_MANUFACTURER = Shown(
    UINT16, lambda code, _: "".join(chr(64 + (code >> shift & 31)) for shift in (10, 5, 0))
)
_ERRORS = "2=power_low permanent_error temporary_error"


def _in_clear(scope: Scope) -> bool:
    return not scope.get("signature") or bool(scope.get("key_available") and not scope["failed"])


_VARIABLE: tuple[Row, ...] = (
    (5, "manufacturer", _MANUFACTURER),
    (7, "version", UINT8),
    (8, "medium", ENUM(UINT8, "other oil electricity gas heat steam hot_water water")),
    (9, "access_number", UINT8),
    (10, "application_status", ENUM(UINT(0, 1), "ok busy error")),
    *flags(10, _ERRORS),
    (10, "manufacturer_status", UINT(5, 7)),
    (11, "signature", UINT16),
    If(
        _in_clear,
        (13, "records", _DATA_RECORDS),
        otherwise=[(13, "encrypted", Private(HEX(REST)))],
    ),
)
_FIXED: tuple[Row, ...] = (
    (5, "access_number", UINT8),
    *flags(6, "binary_counters stored_counters " + _ERRORS),
    (6, "manufacturer_status", UINT(5, 7)),
    (7, "medium_and_units", UINT16),
    (9, "counter_1", UINT32),
    (13, "counter_2", UINT32),
)
_TELEGRAM = Record(
    (0, "length", UINT8),
    (1, "serial_number", _SERIAL_NUMBER),
    If("fixed_structure", *_FIXED, otherwise=_VARIABLE),
    size=lambda s: 1 + _ahead(s)[0] if _ahead(s)[0] else s.limit - s.start,  # 0 ends the list
    valid="length",
)
_MBUS: tuple[Row, ...] = (
    *flags(6, "msb_first fixed_structure key_available"),
    (6, "authentication", ENUM(UINT(3, 4), "passed id_failure date_failure alternate_date")),
    (6, "failed", BOOL(5)),
    (7, "telegrams", Array(REST, _TELEGRAM, compact=True)),
)
_MEP: tuple[Row, ...] = (
    (7, "read_count", UINT16),
    (9, "length", UINT16),
    (11, "data", Private(HEX("length"))),
)


def billing_read(is_mep: Expression, size: Expression | None = None) -> Record:
    """The guide's MBR."""
    return Record(
        (0, "local_time", LTIME_LOCAL),
        If(is_mep, *_MEP, otherwise=_MBUS),
        Reserved(NEXT, REST),
        size=size,
        valid=lambda s: s.get("local_time") or s.get("telegrams") or s.get("length"),
    )

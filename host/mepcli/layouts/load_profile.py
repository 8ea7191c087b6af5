"""The load profile: up to four data sets, each a circular list of blocks of intervals."""

from typing import Any

from .kinds import (
    BOOL,
    ENUM,
    INT32,
    LTIME_LOCAL,
    LTIME_UTC,
    NI_FMAT,
    SET,
    SOURCE,
    STIME_UTC,
    UINT8,
    UINT16,
    UINT32,
    Value,
    flags,
    source_label,
    source_number,
)
from .notation import (
    NEXT,
    REST,
    Array,
    Derived,
    If,
    Record,
    Reserved,
    Ring,
    Row,
    Shown,
    Since,
    Table,
)
from .scope import Scope

DATA_TABLES = ("BT64", "BT65", "BT66", "BT67")
_MAPPED_SOURCES = range(112, 164)

OPTIONS = Record(*flags(0, "end_readings scalar_divisor data_reference ansi_compliance"))

_SET_DIMENSIONS = Record(
    (0, "blocks", UINT16),
    (2, "intervals_per_block", UINT16),
    (4, "channels", UINT8),
    (5, "interval_duration", UINT8),  # minutes, but 84 is a day
)
_DIMENSIONS: tuple[Row, ...] = (
    (0, "memory_length", UINT32),
    *flags(4, " ".join(f"set_{n}_inhibit_overflow" for n in "1234")),
    *flags(4, "4=end_readings end_pulses"),
    *flags(4, "6=" + " ".join(f"set_{n}_scalar_divisor" for n in "1234")),
    *flags(4, "10=extended_status simple_status"),
    (6, "formats", Record(*flags(0, "uint8 uint16 uint32 int8 int16 int32 ni_fmat1 ni_fmat2"))),
    (7, "sets", Array(REST, _SET_DIMENSIONS)),
)


def _sets_by_firmware(scope: Scope) -> int:
    return len(DATA_TABLES) if scope.firmware >= (3, 50) else 1


def _dimensions_size(scope: Scope) -> int:
    return 7 + 6 * _sets_by_firmware(scope)


BT60 = Table("BT60", "Dimension Load Profile", *_DIMENSIONS, size=_dimensions_size, harmless=True)
BT61 = Table("BT61", "Actual Load Profile", *_DIMENSIONS, size=_dimensions_size, harmless=True)


def _sets(scope: Scope) -> int:
    """How many data sets the tables have room for, in use or not."""
    return len(scope.get("BT61.sets", ())) or _sets_by_firmware(scope)


def _channels(scope: Scope) -> int:
    return int(scope[f"BT61.sets.{scope.index}.channels"])


_CHANNEL = Record((0, "end_reading", BOOL(0)), (1, "source", SOURCE), (2, "end_source", UINT8))
_CONTROL = Record(
    (0, "channels", Array(_channels, _CHANNEL)),
    (NEXT, "format", ENUM(UINT8, "32=int32")),
    If(
        lambda s: s.get(f"BT60.set_{s.index + 1}_scalar_divisor"),
        (NEXT, "scalars", Array(_channels, UINT16)),
        (NEXT, "divisors", Array(_channels, UINT16)),
    ),
)
BT62 = Table("BT62", "Load Profile Control", (0, "sets", Array(_sets, _CONTROL)), harmless=True)

_STATUS = Record(
    *flags(
        0, "descending overflow circular inhibit_overflow intervals_descending active test_mode"
    ),
    (1, "valid_blocks", UINT16),
    (3, "last_block", UINT16),
    (5, "last_block_sequence_number", UINT32),
    (9, "unread_blocks", UINT16),
    (11, "valid_intervals", UINT16),
)
BT63 = Table("BT63", "Load Profile Status", (0, "sets", Array(_sets, _STATUS)), harmless=True)


def _has_long_entries(scope: Scope) -> bool:
    """For firmware 3.5x the two guides differ by 20 reserved bytes, so the meter must tell."""
    return scope.firmware >= (3, 60) or scope.limit > 111 * _sets(scope)


_INTERNAL = Record(
    (0, "current_block_address", UINT32),
    (4, "current_interval_address", UINT32),
    (8, "block_size", UINT32),
    (12, "block_header_size", UINT16),
    (14, "valid_blocks", UINT16),
    (16, "valid_intervals", UINT16),
    (18, "last_block", UINT16),
    (20, "last_interval", UINT16),
    (22, "simple_status_offset", UINT8),
    (23, "simple_status_size", UINT8),
    (24, "interval_0_offset", UINT8),
    (25, "interval_size", UINT8),
    (26, "channel_0_offset", UINT8),
    (27, "common_status", UINT8),
    (28, "channels", UINT8),
    (29, "interval_duration", UINT8),
    (30, "sources", Array(lambda s: min(s["channels"], 8), SOURCE)),
    (38, "placeholders", Array(8, INT32)),
    (70, "further_sources", Array(lambda s: min(s["channels"] - 8, 8), SOURCE)),
    (78, "configuration_id", UINT32),
    (82, "mep_billing_start_channel", UINT8),
    Since(
        "3.10",
        (83, "block_start_time", LTIME_UTC),
        (89, "block_start_hour", UINT8),
        (90, "block_start_minute", UINT8),
        (91, "interval_in_progress", UINT16),
        (93, "options", OPTIONS),
    ),
    Since(
        "3.30",
        (94, "interval_end_time", LTIME_UTC),
        (101, "interval_end_local_time", LTIME_LOCAL),
    ),
    Since("3.50", (107, "max_memory_length", UINT32), If(_has_long_entries, Reserved(111, 20))),
    Since("3.60", (111, "memory_failure_occurred", BOOL(0))),
)


ET21 = Table(
    "ET21",
    "Load Profile Internal Configuration",
    (0, "sets", Array(_sets, _INTERNAL)),
    full_read=True,  # which tells whether the entries are the short ones
    harmless=True,
)

ET66 = Table(
    "ET66",
    "Load Profile Source ID Mapping Table",
    (0, "sets", Array(_sets, Array("BT60.sets.0.channels", UINT16))),
    harmless=True,
)

_COMMON_STATUS = ("daylight_saving", "power_failure", "clock_forward", "clock_backward")
_WITH_VALUE = {0: "ok", 1: "overflow", 2: "partial", 3: "long", 5: "test_mode", 9: "clock_error"}
_WITH_VALUE |= {11: "not_current"}
_WITHOUT_VALUE = {4: "skipped", 8: "undecrypted", 10: "missing", 12: "opted_out", 15: "placeholder"}
_CHANNEL_STATUS = _WITH_VALUE | _WITHOUT_VALUE


def _interval(record: dict[str, Any], scope: Scope) -> dict[str, Any]:
    common, *codes = record["status"]
    channels = list(zip(codes, record.get("values", ()), strict=False))
    return {
        "interval": scope.index,
        "status": [name for bit, name in enumerate(_COMMON_STATUS) if common >> bit & 1],
        "channel_status": [_CHANNEL_STATUS.get(code, code) for code, _ in channels],
        "values": [None if code in _WITHOUT_VALUE else value for code, value in channels],
    }


def _data_table(index: int) -> Table:
    actual, status, internal = (f"{table}.sets.{index}." for table in ("BT61", "BT63", "ET21"))

    def sources(scope: Scope) -> list[str]:
        listed = scope[internal + "sources"] + scope.get(internal + "further_sources", [])
        return [_unmapped(label, scope) for label in listed]

    def first_interval(scope: Scope) -> int:
        """ET21 has one byte for it, too little for a block of many intervals."""
        return int(max(scope[internal + "interval_0_offset"], scope.end - scope.start))

    nibbles = Value(
        lambda s: s[internal + "channels"] // 2 + 1,
        lambda data: [int(digit, 16) for digit in data.hex()],
    )
    interval = Record(
        (0, "status", nibbles),
        (internal + "channel_0_offset", "values", Array(internal + "channels", INT32)),
        valid=lambda s: s.index in s.get("recorded", ()) and "status" in s.values,
    )
    intervals = Array(
        actual + "intervals_per_block",
        Shown(interval, _interval),
        stride=internal + "interval_size",
        compact=True,
    )
    block = Record(
        Derived("block", lambda s: s.index),
        (0, "end_time", STIME_UTC),
        If("BT61.end_readings", (5, "end_readings", Array(internal + "channels", NI_FMAT))),
        (internal + "simple_status_offset", "recorded", SET(internal + "simple_status_size")),
        (first_interval, "intervals", intervals),
    )
    blocks = Ring(
        actual + "blocks",
        internal + "block_size",
        Shown(block, lambda fields, _: {n: v for n, v in fields.items() if n != "recorded"}),
        valid=status + "valid_blocks",
        last=status + "last_block",
    )
    return Table(
        DATA_TABLES[index],
        f"Load Profile Data, Data Set {index + 1}",
        Derived("sources", sources),
        (0, "blocks", blocks),
        size=lambda s: s[actual + "blocks"] * s[internal + "block_size"],
    )


def _unmapped(label: str, scope: Scope) -> str:
    source = source_number(label)
    if source not in _MAPPED_SOURCES:
        return label
    extended = [entry for entries in scope.get("ET66.sets", ()) for entry in entries]
    place = _MAPPED_SOURCES.index(source)
    return source_label(extended[place]) if place < len(extended) else label


TABLES = (BT60, BT61, BT62, BT63, *map(_data_table, range(len(DATA_TABLES))), ET21, ET66)

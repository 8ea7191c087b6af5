"""The logs of events and outages, and the header that all circular lists share."""

from .display import CHANNEL_FORMAT
from .kinds import (
    ENUM,
    EXTENDED_SOURCE,
    HEX,
    LTIME_LOCAL,
    LTIME_UTC,
    SOURCE,
    STIME_UTC,
    UINT,
    UINT8,
    UINT16,
    UINT32,
    flags,
)
from .notation import NEXT, Array, Kind, Record, Ring, Row, Table
from .scope import Expression, Scope

LOG_FLAGS = flags(
    0, "event_number date_time sequence_number inhibit_overflow event_log_inhibit_overflow"
)


def header(count: Kind, sequence: Kind) -> tuple[Row, ...]:
    return (
        *flags(0, "descending overflow circular inhibit_overflow"),
        (1, "valid_entries", count),
        (NEXT, "last_entry", count),
        (NEXT, "last_sequence_number", sequence),
        (NEXT, "unread_entries", count),
    )


SHORT_HEADER = header(UINT8, UINT16)


def either(first: str, second: str) -> Expression:
    """A dimension that two tables give."""
    return lambda scope: scope[second] if scope.get(first) is None else scope[first]


def dimension(table: str, in_et36: str, in_et42: str) -> Expression:
    def find(scope: Scope) -> int:
        for log in scope.get("ET36.logs", ()):
            if log["table"] == table and in_et36 in log:
                return int(log[in_et36])
        return int(scope[f"ET42.logs.{table}.{in_et42}"])

    return find


def adjustable(table: str, entry: Kind) -> Ring:
    """The entries of a log whose dimensions are in ET36."""
    capacity = dimension(table, "current_entries", "entries")
    return Ring(capacity, dimension(table, "entry_size", "entry_size"), entry)


# The guide uses these two and leaves them to ETSI.
_DIMENSIONS: tuple[Row, ...] = (
    *LOG_FLAGS,
    (1, "basic_events_size", UINT8),
    (2, "extended_events_size", UINT8),
    (3, "history_argument_size", UINT8),
    (4, "event_argument_size", UINT8),
    (5, "history_entries", UINT16),
    (7, "event_entries", UINT16),
)
BT70 = Table("BT70", "Dimension Log", *_DIMENSIONS, harmless=True)
BT71 = Table("BT71", "Actual Log", *_DIMENSIONS, harmless=True)

_ARGUMENT_SIZE = either("BT71.history_argument_size", "ET42.history_log.argument_size")
_EVENT = Record(
    (0, "time", LTIME_UTC),
    (6, "sequence_number", UINT16),
    (8, "user", ENUM(UINT16, "65533=mep plc none")),
    (10, "event", UINT(0, 11)),
    (12, "argument", HEX(_ARGUMENT_SIZE)),
)


def _event_log(name: str, title: str, capacity: Expression) -> Table:
    entries = Ring(capacity, lambda s: 12 + s.value(_ARGUMENT_SIZE), _EVENT)
    return Table(name, title, *header(UINT16, UINT32), (11, "entries", entries))


BT74 = _event_log(
    "BT74", "Primary Event Log", either("BT71.history_entries", "ET42.history_log.entries")
)
ET79 = _event_log("ET79", "Alternate Event Log", either("ET54.et79_entries", "ET42.et79_entries"))

_CHANNEL_CHANGE = Record(
    (0, "time", STIME_UTC),
    (5, "sources", Array("BT60.sets.0.channels", EXTENDED_SOURCE)),
    (NEXT, "demand_sources", Array("BT20.demands", SOURCE)),
    (NEXT, "demand_sub_interval_min", UINT8),
    (NEXT, "demand_multiplier", UINT8),
    (NEXT, "display", Array("BT60.sets.0.channels", CHANNEL_FORMAT)),
)

ET75 = Table(
    "ET75",
    "Primary Load Profile Channel Change Log",
    *SHORT_HEADER,
    (6, "entries", adjustable("ET75", _CHANNEL_CHANGE)),
)

ET81 = Table(
    "ET81",
    "Power Outage Log",
    *SHORT_HEADER,
    (6, "entries", adjustable("ET81", Record((0, "start", LTIME_LOCAL), (6, "end", LTIME_LOCAL)))),
)

TABLES = (BT70, BT71, BT74, ET75, ET79, ET81)

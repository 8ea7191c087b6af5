"""The meter's own display."""

from .kinds import BOOL, CHAR, UINT, UINT8, UINT16, flags
from .notation import NEXT, Array, Record, Since, Table
from .scope import Scope


def extra_character(scope: Scope) -> int:
    """The guide's X: Gen 4's ID codes are one character longer."""
    return int(scope.firmware >= (4, 0))


ID_CODE = Record((0, "code", CHAR(lambda s: 4 + extra_character(s))), (NEXT, "points", UINT8))

CHANNEL_FORMAT = Record(
    (0, "id", ID_CODE),
    (
        NEXT,
        "format",
        Record(
            (0, "digits_after_point", UINT(0, 2)),
            (0, "digits_before_point", UINT(3, 6)),
            (0, "zero_suppression", BOOL(7)),
        ),
    ),
)

BT30 = Table(
    "BT30",
    "Dimension Display",
    *flags(0, "on_time off_time hold_time"),
    (1, "display_sources", UINT16),
    (3, "display_source_width", UINT8),
    (4, "primary_list_items", UINT16),
    (6, "primary_lists", UINT8),
    (7, "secondary_list_items", UINT16),
    (9, "secondary_lists", UINT8),
    harmless=True,
)

_LIST = Record(
    (0, "on_time_s", UINT(0, 3)),
    (0, "off_time_s", UINT(4, 7)),
    (1, "hold_time", UINT(0, 3)),
    (1, "default_list", UINT(4, 7)),
    (2, "items", UINT8),
)

BT33 = Table(
    "BT33",
    "Primary Display List",
    (0, "lists", Array("BT30.primary_lists", _LIST)),
    (NEXT, "sources", Array("BT30.primary_list_items", UINT16)),
    harmless=True,
)

ET62 = Table(
    "ET62",
    "Load Profile Display Configuration",
    *flags(0, "display_local_time all_channel_id_characters display_disabled"),
    (1, "list_id", ID_CODE),
    (NEXT, "date_id", ID_CODE),
    (NEXT, "interval_time_id", ID_CODE),
    (NEXT, "extended_status_id", ID_CODE),
    (NEXT, "channels", Array("BT60.sets.0.channels", CHANNEL_FORMAT)),
    Since("3.70", (NEXT, "outage_list_id", ID_CODE), (NEXT, "outage_number_id", ID_CODE)),
)

TABLES = (BT30, BT33, ET62)

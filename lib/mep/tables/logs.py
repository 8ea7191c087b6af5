"""The circular logs, and the tables that give their dimensions."""

from .layout import BOOL, EXTENDED, LTIME_DATE, STIME_DATE, UINT, UINT8, UINT16, UINT32, Layout

BT24 = 24
BT25 = 25
BT26 = 26
BT74 = 74
ET31 = EXTENDED + 31
ET41 = EXTENDED + 41
ET45 = EXTENDED + 45
ET74 = EXTENDED + 74
ET79 = EXTENDED + 79
ET81 = EXTENDED + 81

# The three forms of a log's header, each with a log that has it.
HEADER = Layout(
    BT26,
    descending=(0, BOOL(0)),
    valid=(1, UINT8),
    last=(2, UINT8),
    sequence=(3, UINT16),
    unread=(5, UINT8),
)
WIDE_HEADER = Layout(
    ET74,
    descending=(0, BOOL(0)),
    valid=(1, UINT16),
    last=(3, UINT16),
    sequence=(5, UINT16),
    unread=(7, UINT16),
)
EVENT_HEADER = Layout(
    BT74,
    descending=(0, BOOL(0)),
    valid=(1, UINT16),
    last=(3, UINT16),
    sequence=(5, UINT32),
    unread=(9, UINT16),
)

ET42_LOGS = Layout(
    EXTENDED + 42,
    fixed_size=(2, UINT8),  # a firmware's fixed section may end ahead of a field
    billing_layout=(8, UINT16),
    events=(38, UINT16),
    argument_size=(40, UINT8),
)
BT71 = Layout(71, argument_size=(3, UINT8), events=(5, UINT16))
ET54_LOGS = Layout(EXTENDED + 54, et74_entries=(69, UINT16), et79_entries=(80, UINT16))

EVENT = Layout(
    BT74, time=(0, LTIME_DATE), number=(6, UINT16), user=(8, UINT16), code=(10, UINT(0, 11))
)
EVENT_SIZE = 12  # and then its argument

OUTAGE = Layout(ET81, start=(0, LTIME_DATE), end=(6, LTIME_DATE))

# What comes ahead of a copy of BT23.
SNAPSHOT = Layout(BT26, time=(0, STIME_DATE), season=(5, UINT8))
NUMBERED_SNAPSHOT = Layout(BT26, layout=(0, UINT16), time=(2, STIME_DATE), season=(7, UINT8))
ET31_PREFIX_SIZE = 6  # in ETSI: a length, a transaction number, a status and a result
DEMAND_RESET = Layout(
    ET41, reason=(2, UINT8), layout=(3, UINT16), time=(5, STIME_DATE), season=(10, UINT8)
)

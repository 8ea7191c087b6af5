"""The tables that concern M-Bus devices. An entry's offsets count from the start of that entry."""

from .layout import BOOL, BYTES, EXTENDED, LTIME_DATE, UINT, UINT8, UINT16, UINT32, Layout

SLOTS = 4
EP19 = EXTENDED + 19

ET14 = Layout(EXTENDED + 14, occupied=(5, UINT(0, 3)))
ET14_ENTRY = Layout(
    ET14.table,
    handle=(0, UINT16),
    status=(2, UINT8),
    stored_size=(4, UINT16),
    attempts=(6, UINT32),
    answers=(10, UINT32),
    device_alarms=(23, UINT8),
)
DOWN = 2

# One read of a device: an entry of ET16, and the end of an entry of ET45 or ET74.
READ = Layout(EXTENDED + 16, local_time=(0, LTIME_DATE), info=(6, UINT8))
READ_HEADER_SIZE = 7  # then telegrams, each behind a byte that gives its length

LOGGED_READ = Layout(EXTENDED + 45, length=(0, UINT16), handle=(4, UINT16))

ET34_ENTRY = Layout(EXTENDED + 34, control_type=(6, UINT8), monitored_type=(7, UINT8))

ET57_ENTRY_SIZE = 4
ET57_ENTRY = Layout(
    EXTENDED + 57,
    kind=(0, UINT(0, 1)),
    type=(0, UINT(2, 6)),
    special=(0, BOOL(7)),
    header=(1, BYTES(3)),
)
EMPTY, MBUS_BASE, MEP_BASE, EXTENSION = 0, 1, 2, 3
MOST_TYPES = 31

ET58_ENTRY_SIZE = 20
ET58_ENTRY = Layout(EXTENDED + 58, control_status=(0, UINT8))

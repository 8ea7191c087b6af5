"""The tables that concern a MEP device. An entry's offsets count from the start of that entry."""

from .layout import BOOL, BYTES, EXTENDED, INT32, UINT, UINT8, UINT16, Layout

BT07 = 7
BT08 = 8
ET52 = EXTENDED + 52
ET53 = EXTENDED + 53
ET59 = EXTENDED + 59
ET85 = EXTENDED + 85

# BT08, ET59 and ET85 are alike. The procedure's own results follow these fields.
RESPONSE = Layout(BT08, procedure=(0, UINT(0, 11)), sequence=(2, UINT8), result=(3, UINT8))

FIRST_MEP_SLOT = 4  # of ET13 and ET14, after the four M-Bus devices

ET13_ENTRY = Layout(EXTENDED + 13, baud_rate=(6, UINT8), alerts=(8, UINT8), downlink=(9, BYTES(0)))
SCHEDULED_READ = 0x01
ON_DEMAND_REQUEST = 0x02
MBUS_CHANGE = 0x08
DELTA_DATA = 0x10

ET14_HEADER_SIZE = 6
ET14_ENTRY = Layout(EXTENDED + 14, handle=(0, UINT16))

ET15 = Layout(EXTENDED + 15, read_pointer=(0, UINT(4, 7)))
ET15_HEADER_SIZE = 1
ET15_ENTRY = Layout(
    ET15.table, transaction=(0, UINT16), handle=(2, UINT16), type=(4, UINT8), result=(5, UINT8)
)

ET16_MEP_HEADER_SIZE = 11  # what a post shares its ET16 entry with
ET45_HEADER_SIZE = 8  # and what an ET45 entry has ahead of that

ET36_HEADER_SIZE = 1
ET36_ENTRY_SIZE = 17
ET36_INDEX_OF_ET45 = 4
ET36_ENTRY = Layout(
    EXTENDED + 36, log=(0, UINT(0, 11)), entry_size=(2, UINT16), entries=(6, UINT16)
)

# Then come the icons of each data source (2 bytes), their values (4), and the house icon.
ET50_ENTRY = Layout(EXTENDED + 50, identification=(0, BYTES(30)), flags=(30, UINT8))
REGISTERED = 0x01
ET59_RESPONSE = 0x02
MBUS_ALERTS = 0x04
DELTA_ALERTS = 0x08

ET51_ENTRY = Layout(
    EXTENDED + 51,
    monitor_health=(0, BOOL(1)),
    health_timeout_s=(1, UINT16),
    on_demand_timeout_s=(3, UINT8),
    deactivate_han=(9, BOOL(0)),
)

ET54 = Layout(EXTENDED + 54, multiple_mep_clients=(0, BOOL(8)))

ET70 = Layout(EXTENDED + 70, channel=(142, UINT8))

ET71_ENTRY = Layout(
    EXTENDED + 71,
    source=(0, UINT16),
    delta=(2, UINT16),
    comparison=(4, INT32),
    sampled=(8, INT32),
    alert_state=(12, BOOL(1)),
)

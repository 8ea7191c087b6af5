"""The tables that describe the load profile. Each has one entry for each data set."""

from .layout import BOOL, EXTENDED, STIME_DATE, UINT, UINT8, UINT16, UINT32, Layout

MOST_DATA_SETS = 4

BT61 = Layout(
    61,
    end_readings=(4, BOOL(4)),
    scaled_sets=(4, UINT(6, 9)),
    extended_status=(4, BOOL(10)),
    simple_status=(4, BOOL(11)),
)
BT61_HEADER_SIZE = 7
BT61_ENTRY_SIZE = 6
BT61_ENTRY = Layout(
    61, blocks=(0, UINT16), intervals=(2, UINT16), channels=(4, UINT8), minutes=(5, UINT8)
)
MOST_MINUTES = 60  # more means hours, less this: 84 is a day. Not in an ANSI-compliant profile.

# Three bytes for each channel, then the format, then any scalars and divisors.
BT62 = 62
BT62_CHANNEL_SIZE = 3
BT62_SOURCE = 1
BT62_SCALING_SIZE = 4
FORMAT_INT32 = 32

BT63_ENTRY_SIZE = 13
BT63_ENTRY = Layout(
    63,
    blocks_descend=(0, BOOL(0)),
    intervals_descend=(0, BOOL(4)),
    valid_blocks=(1, UINT16),
    last_block=(3, UINT16),
    last_sequence=(5, UINT32),
    valid_intervals=(11, UINT16),
)

BT64 = 64  # the other sets follow
BLOCK = Layout(BT64, end_time=(0, STIME_DATE))

FIRST_WITH_LONG_ET21 = (3, 60)
ET21_ENTRY_SIZE, SHORT_ET21_ENTRY_SIZE = 131, 111
ET21_ENTRY = Layout(
    EXTENDED + 21,
    block_size=(8, UINT32),
    simple_status_offset=(22, UINT8),
    first_interval_offset=(24, UINT8),
    interval_size=(25, UINT8),
    first_channel_offset=(26, UINT8),
    channels=(28, UINT8),
    minutes=(29, UINT8),
    ansi=(93, BOOL(3)),
)

ET75_ENTRY = Layout(EXTENDED + 75, time=(0, STIME_DATE))
# Which data set ET75 is about. It lies one byte further on in Gen 4.
ET55_PRIMARY = Layout(EXTENDED + 55, primary=(109, UINT8))

ET66 = EXTENDED + 66
FIRST_MAPPED_SOURCE = 112
LAST_MAPPED_SOURCE = 163

"""The tables in which a meter describes itself and tells the time: the fields that we use."""

from .layout import (
    BOOL,
    CHAR,
    EXTENDED,
    INT16,
    INT32,
    LTIME_DATE,
    UINT,
    UINT8,
    UINT16,
    VERSION,
    Layout,
)

BT00 = Layout(
    0,
    big_endian=(0, BOOL(0)),
    non_integer_format_1=(2, UINT(0, 3)),
    non_integer_format_2=(2, UINT(4, 7)),
)
FORMAT_INT32 = 8

BT01 = Layout(1, manufacturer=(0, CHAR(4)), model=(4, CHAR(8)), firmware=(14, VERSION))

BT15 = Layout(15, applied=(8, BOOL(0)), ct_ratio=(9, INT32), vt_ratio=(13, INT32))

BT20 = Layout(20, tiers=(7, UINT8))

BT21 = Layout(
    21,
    date_time_field=(0, BOOL(1)),
    demand_reset_counter=(0, BOOL(2)),
    cumulative_demand=(0, BOOL(4)),
    continuous_cumulative_demand=(0, BOOL(5)),
    time_remaining=(0, BOOL(6)),
    self_reads=(2, UINT8),
    summations=(3, UINT8),
    demands=(4, UINT8),
    coincident_values=(5, UINT8),
    occurrences=(6, UINT8),
    tiers=(7, UINT8),
    present_demands=(8, UINT8),
    present_values=(9, UINT8),
)

BT52 = Layout(52, clock=(0, LTIME_DATE), daylight_saving=(6, BOOL(3)))

BT53 = Layout(53, daylight_saving_minutes=(3, UINT8), time_zone_minutes=(4, INT16))

BT55 = Layout(55, clock=(0, LTIME_DATE), current_tier=(7, UINT(0, 2)))

ET03 = Layout(EXTENDED + 3, serial_number=(0, CHAR(30)))

ET04 = Layout(
    EXTENDED + 4,
    inactive_voltage_phases=(62, UINT(0, 2)),
    separate_current_phases=(62, BOOL(3)),
    inactive_current_phases=(62, UINT(4, 6)),
    idt_version=(116, UINT8),
)

ET11 = Layout(
    EXTENDED + 11,
    devices=(0, UINT8),
    config_entry_size=(1, UINT8),
    status_entry_size=(2, UINT8),
    request_queue_size=(3, UINT8),
    request_entry_size=(4, UINT8),
    data_entry_size=(5, UINT16),
    transaction_request_size=(7, UINT16),
    transaction_response_size=(9, UINT16),
    write_entry_size=(11, UINT8),
    config_2_entry_size=(13, UINT8),
    multicast_size=(20, UINT8),
    data_sources=(22, UINT8),
    data_type_entries=(25, UINT8),
    delta_sources=(27, UINT8),
    mep_channels=(34, UINT8),
)

# The fields that only later firmware has, each with the first version that does.
FIELDS_SINCE = {
    "data_type_entries": (3, 30),  # ET11
    "delta_sources": (3, 40),
    "mep_channels": (4, 0),
    "ansi": (3, 10),  # ET21
    "deactivate_han": (3, 70),  # ET51
    "et74_entries": (3, 60),  # ET54
    "et79_entries": (3, 70),
}

ET29 = Layout(EXTENDED + 29, external_ct=(2, BOOL(1)), single_phase=(5, BOOL(0)))

ET42 = Layout(EXTENDED + 42, length=(0, UINT16))
# The Required Section closes ET42, after lists of varying length.
ET42_REQUIRED = Layout(
    ET42.table, length=(0, UINT8), energy_unit=(6, UINT8), rollover_digits=(7, UINT8)
)
ENERGY_UNITS = (1, 10, 100)

# Offsets count from the end of the step tariff thresholds.
ET55_TAIL = Layout(EXTENDED + 55, energy_unit=(39, UINT8))


def et55_tail_offset(generation: int, most_tiers: int) -> int:
    return (147 if generation >= 4 else 146) + 4 * (most_tiers - 1)


def required_section(tail: bytes) -> "dict[str, int]":
    """ET42's Required Section, if it has an energy unit; else nothing.

    Pass the whole table. In its last bytes alone, a list of channels can pass for the section.
    """
    from .interface import required_fields

    found = required_fields(tail)
    if found is not None:
        return found if found.get("energy_unit") in ENERGY_UNITS else {}
    for length in range(ET42_REQUIRED.span()[1], len(tail) + 1):
        section = ET42_REQUIRED.decode(tail[-length:])
        if section["length"] == length and section["energy_unit"] in ENERGY_UNITS:
            return section
    return {}

"""The tables that give the sizes of the extended tables."""

from typing import Any

from mep.tables import interface
from mep.tables.layout import table_name

from .devices import DATA_TYPE
from .kinds import BOOL, EXTENDED_SOURCE, SET, SOURCE, UINT, UINT8, UINT16, UINT32, flags
from .load_profile import OPTIONS
from .logs import LOG_FLAGS
from .notation import NEXT, Array, From, If, Record, Reserved, Row, Shown, Since, Table
from .scope import Scope

ET11 = Table(
    "ET11",
    "MFG Dimension Table",
    (0, "devices", UINT8),
    (1, "config_entry_size", UINT8),
    (2, "status_entry_size", UINT8),
    (3, "request_queue_size", UINT8),
    (4, "request_entry_size", UINT8),
    (5, "data_entry_size", UINT16),
    (7, "transaction_request_size", UINT16),
    (9, "transaction_response_size", UINT16),
    (11, "write_entry_size", UINT8),
    (12, "phase_measurement_size", UINT8),
    (13, "config_2_entry_size", UINT8),
    (18, "group_ids", UINT8),
    (19, "harmonics", UINT8),
    (20, "multicast_size", UINT8),
    (21, "et22_alarm_size", UINT8),
    (22, "data_sources", UINT8),
    (23, "et48_entries", UINT8),
    Since(
        "3.30",
        (24, "critical_event_bitmaps", UINT8),
        (25, "data_type_entries", UINT8),
        (26, "relay_switches", UINT8),
    ),
    Since("3.40", (27, "delta_sources", UINT8)),
    Since(
        "3.50",
        (28, "ram_transaction_request_size", UINT16),
        (30, "ram_transaction_response_size", UINT16),
    ),
    Since(
        "4.0",
        (32, "module_records", UINT8),
        (33, "module_record_size", UINT8),
        (34, "mep_channels", UINT8),
        Reserved(35, 3),
    ),
    Since("4.20", (38, "error_screens", UINT8)),
    harmless=True,
)

_LOG_DIMENSIONS = Record(
    (0, "table", Shown(UINT(0, 11), lambda number, _: table_name(number))),
    (2, "entry_size", UINT16),
    (4, "max_entries", UINT16),
    (6, "current_entries", UINT16),
    (8, "length_included", BOOL(0)),
    size=17,
)

ET36 = Table(
    "ET36",
    "Manufacturer Table Actual Dimensions",
    (0, "count", UINT8),
    (1, "logs", Array("count", _LOG_DIMENSIONS)),
    (NEXT, "logs_with_unread_entries", SET(lambda s: (s["count"] + 7) // 8)),
    size=lambda s: 1 + 17 * s["count"] + (s["count"] + 7) // 8,
    head=1,
    harmless=True,
)

_DATA_SET: tuple[Row, ...] = (
    (0, "block_size", UINT32),
    (4, "blocks", UINT16),
    (6, "channels", UINT8),
    (7, "interval_duration", UINT8),
    (8, "interval_size", UINT8),
    (9, "options", OPTIONS),
    (10, "intervals_per_block", UINT16),
    (12, "block_start_hour", UINT8),
    (13, "block_start_minute", UINT8),
)
_LISTED_LOGS = ("ET31", "ET32", "ET38", "ET41", "ET45", "ET75", "ET81")


def _by_table(logs: list[Any], _: Scope) -> dict[str, Any]:
    names = (*_LISTED_LOGS, *(f"log_{n}" for n in range(len(_LISTED_LOGS), len(logs))))
    return dict(zip(names, logs, strict=False))


def _required_section(scope: Scope) -> int:
    offset = interface.required_offset(scope.result.data)
    return scope.end if offset is None else offset


def _has_further_sets(scope: Scope) -> bool:
    offset = interface.required_offset(scope.result.data)
    return bool(scope.get("multiple_data_sets")) if offset is None else scope.end < offset


ET42 = Table(
    "ET42",
    "Interface Definition",
    (0, "length", UINT16),
    (2, "fixed_section_length", UINT8),
    (3, "log_list_size", UINT8),
    *flags(4, "ica_nak billing_and_profile_format_2 multiple_data_sets"),
    (6, "c12_19_compliance", UINT16),
    (8, "billing_interface_definition", UINT16),
    *flags(10, "demand_reset_counter cumulative_demand continuous_cumulative_demand"),
    *flags(10, "3=demand_configured unread_entries_bitmap"),
    (11, "self_reads", UINT8),
    (12, "summations", UINT8),
    (13, "demands", UINT8),
    (14, "coincident_values", UINT8),
    (15, "occurrences", UINT8),
    (16, "tiers", UINT8),
    (17, "present_demands", UINT8),
    (18, "present_values", UINT8),
    (19, "demand_sub_interval_min", UINT8),
    (20, "demand_multiplier", UINT8),
    (21, "tier_size", UINT16),
    (23, "data_set_1", Record(*_DATA_SET)),
    (37, "history_log", Record(*LOG_FLAGS, (1, "entries", UINT16), (3, "argument_size", UINT8))),
    (
        "fixed_section_length",
        "logs",
        Shown(
            Array("log_list_size", Record((0, "entries", UINT8), (1, "entry_size", UINT16))),
            _by_table,
        ),
    ),
    (NEXT, "demand_sources", Array("demands", SOURCE)),
    (NEXT, "coincident_sources", Array("coincident_values", SOURCE)),
    (NEXT, "data_set_1_sources", Array("data_set_1.channels", EXTENDED_SOURCE)),
    (NEXT, "data_type_count", UINT8),
    (NEXT, "data_types", Array("data_type_count", DATA_TYPE)),
    If(
        _has_further_sets,
        (NEXT, "further_sets_active", SET(1, lambda bit: bit + 2)),
        (
            NEXT,
            "further_sets",
            Array(
                lambda s: len(s["further_sets_active"]),
                Record(*_DATA_SET, (NEXT, "sources", Array("channels", EXTENDED_SOURCE))),
            ),
        ),
    ),
    From(
        _required_section,
        (0, "required_section_length", UINT8),
        (1, "et74_entries", UINT16),
        (3, "et77_entries", UINT8),
        (4, "et79_entries", UINT16),
        (6, "energy_unit", UINT8),
        (7, "rollover_digits", UINT8),
    ),
    size="length",
    head=2,
    harmless=True,
)

ET90 = Table(
    "ET90",
    "Dimension LN",
    Since(
        "4.10",
        (0, "ip_address_length", UINT16),
        (2, "urgent_alarm_bitmask_length", UINT8),
        (3, "connection_reason_bitmap_length", UINT8),
        (4, "modem_apn_length", UINT8),
        (5, "modem_apn_user_length", UINT8),
        (6, "modem_apn_password_length", UINT8),
        (7, "modem_sim_pin_length", UINT8),
        (8, "modem_manufacturer_length", UINT8),
        (9, "modem_model_length", UINT8),
        (10, "modem_revision_length", UINT8),
        (11, "modem_imei_length", UINT8),
        (12, "modem_phone_number_length", UINT8),
        (13, "modem_operator_name_length", UINT8),
        (14, "modem_socket_connections", UINT8),
        (15, "modem_connection_services", UINT8),
    ),
    (16, "ftz_messages", UINT8),
    Since("4.20", (17, "modem_at_reply_length", UINT16), (19, "modem_sim_iccid_length", UINT8)),
    # Only the description of ET89 mentions these.
    Since("4.50", (25, "security_events", UINT8), (26, "security_event_size", UINT8)),
    harmless=True,
)

TABLES = (ET11, ET36, ET42, ET90)

"""The LN tables: who has registered, how the ports are secured, and load management."""

from .kinds import BOOL, CHAR, ENUM, HEX, LTIME_LOCAL, SET, UINT, UINT8, UINT16, UINT32, flags
from .notation import NEXT, Array, From, Private, Record, Row, Since, Table
from .scope import Scope

_PRIOR_CLIENT = Record(
    (0, "handle", UINT16),
    (2, "identification", Private(HEX(30))),
    (32, "reregister_requests", UINT8),
    (33, "reregisters_allowed", UINT8),
)
_RELAY_MODE = Record(
    (0, "remaining_s", UINT(0, 18)),
    (0, "no_expiry", BOOL(19)),
    (0, "state", ENUM(UINT(20, 21), "open closed unknown")),
    size=4,
)
_RELAY_STATUS = Record(
    (0, "mode", ENUM(UINT(0, 2), "maintenance locked remote local")),
    (1, "maintenance", _RELAY_MODE),
    (5, "locked", _RELAY_MODE),
    (9, "remote", _RELAY_MODE),
    (13, "local", _RELAY_MODE),
)
_VALIDATION_ERRORS = """none not_signed key_not_defined key_invalidated 16=invalid_signature
    invalid_signature_length invalid_signature_data 32=invalid_key_format invalid_key_point
    240=unknown"""
_SECURITY_EVENT = Record(
    (0, "alarm_id", UINT16),
    (2, "argument", UINT16),
    (4, "count", UINT16),
    (6, "minutes_to_report", UINT16),
)
_PORT_STATUS = Record(
    (0, "session", ENUM(UINT(0, 2), "none digest rc4 c12_18 tls")),
    (0, "tls_state", UINT(3, 7)),
    (1, "tls_error", UINT16),
    (3, "tls_error_count", UINT16),
)
_PORTS_SIZE = 3 * 5


def _event_size(scope: Scope) -> int:
    return int(scope.get("ET90.security_event_size") or 8)


def _events(scope: Scope) -> int:
    """As many as ET90 says, or else as fit ahead of the ports' status."""
    room = scope.limit - scope.end - (_PORTS_SIZE if scope.firmware >= (4, 60) else 0)
    return int(scope.get("ET90.security_events") or room // _event_size(scope))


def _et89_size(scope: Scope) -> int:
    if scope.firmware < (4, 50):
        return 68
    ports = _PORTS_SIZE if scope.firmware >= (4, 60) else 0
    return int(132 + scope["ET90.security_events"] * _event_size(scope) + ports)


# The guide defines neither its A nor its B. We take A to be 1, and the ports to follow the events.
ET89 = Table(
    "ET89",
    "Meter LN Status",
    (0, "prior_mep_1", _PRIOR_CLIENT),
    (34, "prior_mep_2", _PRIOR_CLIENT),
    Since(
        "4.50",
        (68, "last_h1_telegram", LTIME_LOCAL),
        *flags(74, "h1_device_present plc_disabled"),
        (75, "relays", Array(2, _RELAY_STATUS)),
        (109, "image_key_ids", Array(2, UINT16)),
        (113, "image_keys_invalidated", SET(1)),
        (114, "last_validation_error", ENUM(UINT8, _VALIDATION_ERRORS)),
        (115, "last_validation_key_id", UINT16),
        (117, "last_image_length", UINT32),
        (121, "signature_length", UINT8),
        (122, "signature_start", HEX(8)),
        (130, "logs_with_unread_entries", SET(1)),
        *flags(131, "block_remote_disconnect block_automatic_disconnect block_local_disconnect"),
        *flags(131, "3=block_remote_unblock"),
        (132, "pending_security_events", Array(_events, _SECURITY_EVENT, _event_size)),
    ),
    Since(
        "4.60",
        (NEXT, "optical_port", _PORT_STATUS),
        (NEXT, "mep_port_1", _PORT_STATUS),
        (NEXT, "mep_port_2", _PORT_STATUS),
    ),
    size=_et89_size,
)

_ID_COMPARISON = Record(
    (0, "mode", ENUM(UINT8, "standard mask always_new always_same")), (1, "mask", HEX(30))
)
_RELAY_SETTINGS = Record(
    (0, "group_ids", Private(Array(5, UINT16))),
    (10, "mode", ENUM(UINT(0, 2), "standard load_management")),
    (10, "explicit_heartbeat", BOOL(3)),
    (11, "heartbeat_interval_min", UINT16),
    (13, "maintenance_entry", ENUM(UINT(0, 1), "command cover_removed")),
    (13, "maintenance_display", ENUM(UINT(2, 3), "none state state_and_update")),
    (13, "maintenance_opens", BOOL(4)),
    (13, "maintenance_exit", ENUM(UINT(5, 6), "command after_delay at_time")),
    (14, "maintenance_exit_delay_s", UINT8),
    (15, "maintenance_exit_hour", UINT8),
    (16, "maintenance_exit_minute", UINT8),
)
_GEN_4_SETTINGS: tuple[Row, ...] = (
    (31, "mep_2_id_comparison", _ID_COMPARISON),
    *flags(62, "power_boost_relay mbus_discovery_at_300_baud"),
    (63, "relays", Array(2, _RELAY_SETTINGS)),
    (97, "security_log_interval_min", UINT8),  # printed as a UINT16, which the next row overlaps
    (98, "optical_port_requires_tls", BOOL(0)),
    (99, "mep_port_1_requires_tls", BOOL(0)),
    (100, "mep_port_2_requires_tls", BOOL(0)),
)


def _et97_size(scope: Scope) -> int:
    """No document dates the rows from the relays on. They are there by 4.60, which has TLS."""
    rest = 101 if scope.firmware >= (4, 60) else 62 if scope.firmware >= (4, 0) else 31
    return int(8 * scope["ET90.ftz_messages"] + rest)


ET97 = Table(
    "ET97",
    "Meter Configuration LN",
    (0, "ftz_messages", Private(Array(lambda s: s.get("ET90.ftz_messages", 3), CHAR(8)))),
    From(NEXT, (0, "mep_1_id_comparison", _ID_COMPARISON), Since("4.0", *_GEN_4_SETTINGS)),
    size=_et97_size,
)

TABLES = (ET89, ET97)

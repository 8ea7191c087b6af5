"""The M-Bus devices and MEP clients: their settings, their state and their data."""

from mep.tables.devices import FIRST_MEP_SLOT

from .kinds import BOOL, CHAR, ENUM, HEX, LTIME_LOCAL, SET, UINT, UINT8, UINT16, UINT32, flags
from .logs import SHORT_HEADER, adjustable, dimension, either, header
from .notation import NEXT, REST, Array, If, Key, Kind, Private, Record, Ring, Row, Table
from .scope import Scope
from .telegrams import billing_read

_FIRST_MEP_HANDLE = 1000
_BAUD_RATE = ENUM(UINT8, "default 300 600 1200 2400 4800 9600 14400 19200 28800 38400 57600 115200")


def _is_mep_slot(scope: Scope) -> bool:
    return scope.index >= FIRST_MEP_SLOT


def _slots(entry: Kind, size: str) -> Array:
    return Array("ET11.devices", entry, stride=f"ET11.{size}_entry_size")


_READ_DAYS = "32=sunday monday tuesday wednesday thursday friday saturday never"
_CONFIGURATION = Record(
    (0, "read_day", ENUM(UINT8, _READ_DAYS)),
    (1, "read_hour", UINT8),
    (2, "read_minute", UINT8),
    (3, "read_frequency", ENUM(UINT8, "hourly daily weekly monthly never")),
    (4, "status_read_interval_min", UINT16),
    (6, "baud_rate", _BAUD_RATE),
    (7, "alarm_mask", UINT8),
    If(
        _is_mep_slot,
        (8, "alerts", Record(*flags(0, "scheduled_read on_demand - mbus_change delta_data"))),
        (9, "downlink", Private(HEX(REST))),
        otherwise=[
            (8, "customer_id", Private(CHAR(20))),
            (28, "application_reset_parameter", UINT8),
            (29, "key_length", UINT8),
            (30, "key", Key(HEX(32))),
            (62, "ta_bits", UINT16),
            (64, "to_ms", UINT16),
        ],
    ),
)

ET13 = Table(
    "ET13",
    "MEP/M-Bus Device Configuration",
    (0, "devices", _slots(_CONFIGURATION, "config")),
    holds_keys=True,
)

_ALARMS = """billing_data_collected application_error new_device_alarm billing_read_overflow
    communication_failed serial_number_mismatch switchover_succeeded switchover_failed"""
_STATUS = Record(
    (0, "handle", UINT16),
    (2, "status", ENUM(UINT8, "empty mbus_up mbus_down mep_up mep_down")),
    (3, "baud_rate", _BAUD_RATE),
    (4, "billing_read_length", UINT16),
    (6, "read_attempts", UINT32),
    (10, "read_answers", UINT32),
    (14, "alarms", Record(*flags(0, _ALARMS))),
    (16, "primary_address", Private(UINT8)),
    (23, "device_alarms", UINT8),
    (24, "last_status_read", LTIME_LOCAL),
    (30, "last_read_attempt", LTIME_LOCAL),
)

ET14 = Table(
    "ET14",
    "MEP/M-Bus Device Status",
    (0, "auto_discovery", BOOL(0)),
    (5, "occupied_slots", SET(1)),
    (6, "devices", _slots(_STATUS, "status")),
)

_REQUEST_TYPES = """none application_reset billing_read status_read write time_sync multicast
    download_start download_packet download_switchover"""
_REQUEST = Record(
    (0, "transaction", UINT16),
    (2, "handle", UINT16),
    (4, "type", ENUM(UINT8, _REQUEST_TYPES)),
    (5, "result", ENUM(UINT8, "pending success no_response failed")),
    valid=lambda s: s.get("type") != "none",
)
_MESSAGE: tuple[Row, ...] = ((0, "length", UINT8), (1, "data", Private(HEX("length"))))

ET15 = Table(
    "ET15",
    "MEP/M-Bus On-demand Requests",
    (0, "write_pointer", UINT(0, 3)),
    (0, "read_pointer", UINT(4, 7)),
    (1, "requests", Array("ET11.request_queue_size", _REQUEST, "ET11.request_entry_size")),
    (
        NEXT,
        "messages",
        Array(
            "ET11.request_queue_size", Record(*_MESSAGE, valid="length"), "ET11.write_entry_size"
        ),
    ),
    (NEXT, "multicast", Record(*_MESSAGE, size="ET11.multicast_size", valid="length")),
)

ET16 = Table(
    "ET16", "MEP/M-Bus Device Data", (0, "devices", _slots(billing_read(_is_mep_slot), "data"))
)

_LOCATOR = Record((0, "first_bit", UINT(0, 4)), (0, "bits", UINT(5, 7)))
_POLLING = Record(
    (2, "group_mask", UINT8),
    (4, "poll_rate_min", UINT16),
    (6, "control_data_type", UINT8),
    (7, "command_monitor_data_type", UINT8),
    (8, "time_stamp_data_type", UINT8),
    (9, "hour_locator", _LOCATOR),
    (10, "minute_locator", _LOCATOR),
    (11, "poll_wait_s", UINT8),
    (12, "poll_retries", UINT8),
    (13, "poll_retry_wait", UINT8),
)

ET34 = Table(
    "ET34",
    "Additional M-Bus/MEP Device Configuration",
    (0, "devices", _slots(_POLLING, "config_2")),
)

_OUTCOME: tuple[Row, ...] = (
    (4, "handle", UINT16),
    (6, "execution", ENUM(UINT8, "normal - delayed")),
    (7, "result", ENUM(UINT8, "4=success")),
    (8, "read", billing_read(lambda s: s["handle"] >= _FIRST_MEP_HANDLE)),
)
_RECURRING_READ = Record(
    (0, "length", UINT16),
    (2, "identifier", UINT(0, 10)),
    (2, "namespace", ENUM(UINT(11, 15), "manufacturer dlms osgp")),
    *_OUTCOME,
)

ET45 = Table(
    "ET45",
    "MEP Recurring Read Log",
    *SHORT_HEADER,
    (6, "entries", adjustable("ET45", _RECURRING_READ)),
)

ET74 = Table(
    "ET74",
    "MEP Recurring Read Extended Log",
    *header(UINT16, UINT16),
    (
        9,
        "entries",
        Ring(
            either("ET54.et74_entries", "ET42.et74_entries"),
            dimension("ET45", "entry_size", "entry_size"),
            Record((0, "length", UINT16), *_OUTCOME),
        ),
    ),
)

DATA_TYPE = Record(
    (0, "entry_type", ENUM(UINT(0, 1), "empty mbus mep extension")),
    (0, "data_type", UINT(2, 6)),
    (0, "special", BOOL(7)),
    (1, "record_header", HEX(3)),
    valid=lambda s: s["entry_type"] != "empty",
)

ET57 = Table(
    "ET57",
    "M-Bus Data Type Table",
    (0, "entries", Array("ET11.data_type_entries", DATA_TYPE)),
    harmless=True,
)

ET58 = Table(
    "ET58",
    "M-Bus/MEP Status Extension",
    (0, "devices", Array("ET11.devices", Record((0, "control_status", UINT8), size=20))),
)

TABLES = (ET13, ET14, ET15, ET16, ET34, ET45, ET57, ET58, ET74)

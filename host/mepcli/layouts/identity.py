"""What the meter is, and what it is built with."""

from mep.tables.layout import EXTENDED, table_name

from .kinds import BOOL, CHAR, ENUM, HEX, SET, UINT, UINT8, UINT16, VERSION, flags
from .notation import NEXT, Array, If, Kind, Private, Record, Reserved, Since, Table
from .scope import Scope


def _tables(size: str, first: int = 0) -> Kind:
    return SET(size, lambda number: table_name(first + number))


def _bt00_size(scope: Scope) -> int:
    tables = scope["basic_tables_size"] + scope["extended_tables_size"]
    procedures = scope["basic_procedures_size"] + scope["extended_procedures_size"]
    return int(19 + 2 * tables + procedures)


BT00 = Table(
    "BT00",
    "General Configuration",
    (0, "big_endian", BOOL(0)),
    (0, "char_format", ENUM(UINT(1, 3), "- ascii latin_1")),
    (1, "time_format", UINT(0, 2)),
    (1, "data_access_method", UINT(3, 4)),
    (1, "identification_format", ENUM(UINT(5, 5), "char bcd")),
    (1, "integer_format", UINT(6, 7)),
    (2, "non_integer_format_1", UINT(0, 3)),
    (2, "non_integer_format_2", UINT(4, 7)),
    (3, "manufacturer", CHAR(4)),
    (7, "nameplate_type", ENUM(UINT8, "2=electric")),
    (8, "default_set_used", UINT8),
    (9, "procedure_parameter_length", UINT8),
    (10, "response_data_length", UINT8),
    (11, "standard_version", UINT8),
    (12, "standard_revision", UINT8),
    (13, "basic_tables_size", UINT8),
    (14, "extended_tables_size", UINT8),
    (15, "basic_procedures_size", UINT8),
    (16, "extended_procedures_size", UINT8),
    (17, "manufacturer_status_length", UINT8),
    (18, "pending_tables", UINT8),
    # The lists are ETSI's.
    (19, "basic_tables", _tables("basic_tables_size")),
    (NEXT, "extended_tables", _tables("extended_tables_size", EXTENDED)),
    (NEXT, "basic_procedures", SET("basic_procedures_size", "BP{:02}".format)),
    (NEXT, "extended_procedures", SET("extended_procedures_size", "EP{:02}".format)),
    (NEXT, "writable_basic_tables", _tables("basic_tables_size")),
    (NEXT, "writable_extended_tables", _tables("extended_tables_size", EXTENDED)),
    size=_bt00_size,
    head=19,
    harmless=True,
)

BT01 = Table(
    "BT01",
    "General Manufacturer Information",
    (0, "manufacturer", CHAR(4)),
    (4, "model", CHAR(8)),
    (12, "boot_rom", VERSION),  # ETSI
    (14, "firmware", VERSION),
    (16, "manufacturer_serial_number", Private(HEX(8))),  # ETSI
)

ET03 = Table(
    "ET03",
    "Utility Information",
    (0, "serial_number", Private(CHAR(30))),
    (78, "point_of_delivery", Private(CHAR(50))),  # ETSI
    (137, "image_crc", UINT16),
    Reserved(139, 4),
)

_LOGICAL_PORT = Record(
    (0, "board", ENUM(UINT8, "none wireless wired plc modem plc_a_band plc_g3")),
    (1, "port", ENUM(UINT8, "none mep mbus plc modem optical")),
    (2, "number", UINT8),
)
_SENSORS = "shunt pcb_coil earth_fault_transformer"


def _follows_etsi(scope: Scope) -> bool:
    """Byte 3 names one kind of connection, and byte 5 has no bit that ETSI reserves."""
    data = scope.result.data
    return len(data) > 5 and data[3] & 3 in (1, 2) and data[5] <= 1


ET29 = Table(
    "ET29",
    "Hardware Configuration",
    *flags(0, "s0_output pulse_input_1 pulse_input_2 - - disconnect_and_buzzer"),
    *flags(0, "6=control_relay_1 control_relay_2"),
    *flags(1, "mbus cover_tamper mep_port_1 disconnect_sensor magnetic_tamper"),
    *flags(1, "5=no_noise_detection two_line_disconnect no_metering"),
    *flags(2, "no_lcd external_ct backup_power external_disconnect_feedback external_voltage"),
    *flags(2, "5=voltage_signal_inverted non_latching_relay mep_port_2"),
    If(
        _follows_etsi,
        *flags(3, "single_phase polyphase ct"),
        *flags(5, "demand_button"),
        otherwise=flags(5, "single_phase polyphase 6=pulse_relay_for_disconnect"),
    ),
    Reserved(6, 14),
    Since(
        "4.0",
        (5, "power_boost_relay", BOOL(7)),
        (24, "usarts", Array(3, _LOGICAL_PORT)),
        *flags(33, "two_disconnect_sensors disconnect_toggle_button - lcd_backlight buzzer"),
        (33, "battery_type", ENUM(UINT(5, 6), "none standard - supercap")),
        *flags(33, "7=earth_fault external_tamper_input_1 external_tamper_input_2"),
        *flags(33, "10=s0_output_2 security_chip last_gasp_module"),
        Since("4.30", *flags(33, "13=control_relay_1_latching control_relay_2_latching")),
        (47, "line_current_sensor", ENUM(UINT(0, 4), _SENSORS)),
        (47, "neutral_current_sensor", ENUM(UINT(5, 7), _SENSORS)),
        (48, "modem_uarts", Array(2, _LOGICAL_PORT)),
    ),
    harmless=True,
)

TABLES = (BT00, BT01, ET03, ET29)

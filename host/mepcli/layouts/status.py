"""The state that the meter is in, and its alarms."""

from .kinds import (
    BOOL,
    CHAR,
    DATE,
    ENUM,
    HEX,
    INT16,
    INT32,
    LTIME_UTC,
    SET,
    UINT,
    UINT8,
    UINT16,
    UINT32,
    flags,
)
from .notation import REST, Array, From, If, Private, Record, Reserved, Since, Table
from .scope import Scope


def _counts_key_usage(scope: Scope) -> bool:
    return scope.firmware == (3, 13) or scope.firmware >= (3, 80)


# The guide leaves this one to ETSI.
BT03 = Table(
    "BT03",
    "End Device Mode Status",
    (0, "test_mode", BOOL(1)),
    *flags(1, "- configuration_error system_reset ram_failure rom_failure"),
    *flags(1, "5=non_volatile_memory_failure clock_error measurement_error"),
    *flags(2, "low_battery low_loss_potential demand_overload power_failure cover_or_tilt"),
    *flags(2, "5=reverse_energy save_all_aborted disconnect_switch_error"),
    Since("3.50", *flags(3, "data_set_2_unread data_set_3_unread data_set_4_unread")),
    Since("3.60", (3, "neutral_current_or_earth_fault", BOOL(3))),
    *flags(4, "load_profile_overflow self_read_occurred disconnect_changed control_relay_tripped"),
    *flags(4, "4=phase_loss phase_inversion communications_failure general_error"),
    *flags(5, "invalid_password remote_communications_inactive current_without_voltage"),
    *flags(5, "3=pulse_input_1_tamper pulse_input_2_tamper software_download_failure"),
    *flags(5, "6=code_bank_changed load_profile_backfill_failed"),
    *flags(6, "mep_installed_or_removed mbus_alarm mbus_discovery_complete phase_rotation_changed"),
    *flags(6, "4=prepay_credit_exhausted prepay_warning_acknowledged event_log_nearly_full"),
    *flags(6, "7=extended_log_unread"),
    *flags(7, "interface_change magnetic_tamper access_lockout_override power_quality_event"),
    *flags(7, "4=event_log_unread thd_event load_profile_unread load_side_voltage"),
    (8, "further_alarms", SET(REST, lambda bit: 32 + bit)),  # extended statuses, by number
    size=lambda s: 4 + s["BT00.manufacturer_status_length"],
    harmless=True,
)

_NEURON_PHASES = """no_inversion in_phase plus_120_inverted minus_120 inverted_180 plus_120
    minus_120_inverted"""
_NEURON_STATES = """2=unconfigured applicationless online 6=hard_offline 12=soft_offline
    140=bypass 255=no_reply"""
_SIGNAL_QUALITIES = "no_traffic traffic_for_others weak fair good idle_weak idle_fair idle_good"

ET04 = Table(
    "ET04",
    "System Information",
    (0, "plc_sequence_number", Private(UINT32)),
    (4, "transceiver_id", Private(HEX(6))),
    (10, "subnet_id", Private(UINT8)),
    (11, "node_id", Private(UINT8)),
    *flags(12, "explicit_message_received force_neuron_configuration request_neuron_state"),
    *flags(12, "3=disable_plc_encryption disable_neuron_eeprom_lock"),
    (12, "neuron_phase", ENUM(UINT(5, 7), _NEURON_PHASES)),
    (13, "rated_frequency_hz", UINT8),
    (14, "program_id", HEX(8)),
    (22, "self_identification", Private(CHAR(30))),
    (52, "pk_access_disabled", UINT8),
    (53, "power_outages_recorded", UINT8),
    (55, "total_energy_registers", UINT8),
    (56, "registration_current_ma", UINT16),
    (58, "max_current_a", UINT16),
    (60, "rated_voltage_v", UINT16),
    (62, "inactive_voltage_phases", UINT(0, 2)),
    (62, "separate_current_phases", BOOL(3)),
    (62, "inactive_current_phases", UINT(4, 6)),
    (63, "dst_off_time_delta_min", INT16),
    (65, "self_read_hour", UINT8),
    (66, "self_read_minute", UINT8),
    (67, "stop_mode_days", UINT8),
    *flags(71, "rk_access_disabled test_point test_point_confirmed load_profile_uses_skipped"),
    (72, "neuron_state", ENUM(UINT8, _NEURON_STATES)),
    (73, "phase_rotation", ENUM(UINT8, "l1_l2_l3 l3_l2_l1 unknown")),
    (74, "plc_inactive_threshold_min", UINT16),
    (76, "broadcast_receipt", LTIME_UTC),
    (82, "broadcast_base", Private(UINT32)),
    (86, "broadcast_delta", Private(UINT16)),
    (88, "reverse_energy_threshold_ma", UINT16),
    (90, "plc_signal_quality", ENUM(UINT8, _SIGNAL_QUALITIES)),
    (91, "auto_discovery_ta_bits", UINT16),
    (93, "auto_discovery_to_ms", UINT16),
    (95, "auto_discovery_disabled", UINT8),
    (96, "amplifier_gain_sensitivity", INT16),
    (98, "event_outage_threshold_s", UINT16),
    (100, "nvm_size_kb", UINT16),
    (102, "safe_image_locked", UINT8),
    (103, "mep_sequence_number", Private(UINT32)),
    (109, "premise_power_generation", UINT8),
    (110, "outage_threshold_percent", UINT8),
    (111, "phase_loss_threshold_percent", UINT8),
    (112, "meter_form", ENUM(UINT8, "iec 65=a_base 83=s_base")),
    (113, "clock_error_tier", UINT8),
    (114, "c12_19_compliance", UINT16),
    (116, "idt_version", UINT8),
    (117, "tilt_timer_s", UINT8),
    (118, "minimum_registration_current_ma", UINT16),
    (120, "registration_current_fraction", UINT8),
    Since("3.60", (121, "constant_phase_loss_alarm", BOOL(0))),
    (122, "power_up_wait_time", UINT8),
    If(
        _counts_key_usage,
        (123, "maximum_key_usage_count", UINT32),
        (127, "plc_security_mode", ENUM(UINT8, "rc4 - aes_128_psk")),
        (128, "fcm_message_count", UINT8),
    ),
    Since(
        "4.0",
        (129, "mep_sequence_numbers", Private(Array(2, UINT32))),
        (137, "reverse_energy_threshold_ms", UINT8),
        (138, "reverse_energy_threshold_s", UINT16),
    ),
)

ET23 = Table(
    "ET23",
    "Miscellaneous Information",
    (0, "lontalk_messages_received", UINT32),
    (4, "lontalk_messages_validated", UINT32),
    (94, "disconnect_status", ENUM(UINT8, "closed closing opened opening")),
    (95, "active_calendar_id", UINT32),
    Since("4.0", Reserved(99, 119), otherwise=[Reserved(99, 87)]),
)

_RANDOMIZATION = Record(
    (0, "pending", UINT8), (1, "remaining_s", UINT16), (3, "duration_s", UINT16)
)

ET54 = Table(
    "ET54",
    "Meter Status",
    *flags(0, "2=multiple_data_sets 6=energy_unit_change"),
    Since("4.0", *flags(0, "7=five_digit_id_codes multiple_mep_clients")),
    (19, "load_profile_disabled", BOOL(0)),
    *flags(44, "over_power_threshold_exceeded step_tariff_in_use"),
    (62, "control_relay_1_randomization", _RANDOMIZATION),
    Reserved(67, 2),
    Since(
        "3.60",
        (68, "miswiring", Record(*flags(0, "low_voltage high_voltage phases_in_phase"))),
        (69, "et74_entries", UINT16),
        (71, "welmec_compliance", BOOL(0)),
        (71, "time_synchronization", ENUM(UINT(1, 2), "none ongoing done")),
        Since("4.0", (71, "disconnect_button_locked", BOOL(6))),
        (72, "interval_time_adjustment_s", INT32),
        (76, "last_step_tariff_reset", DATE),
    ),
    Since("3.70", (79, "et77_entries", UINT8), (80, "et79_entries", UINT16)),
    If(
        _counts_key_usage,
        (82, "unicast_key_usage_count", UINT32),
        (86, "broadcast_key_usage_count", UINT32),
        (90, "plc_security_modes", Record(*flags(0, "rc4 - aes_128_psk"))),
    ),
    Since(
        "4.0",
        From(
            lambda s: s["ET11.module_records"] * s["ET11.module_record_size"],
            (95, "external_tamper_adc", UINT16),
            (97, "transactions_locked", UINT8),
            (98, "transaction_lock_channel", UINT8),
            Since("4.10", (99, "failure_code", UINT16), (101, "failed_procedure", UINT16)),
            Since("4.30", (103, "control_relay_2_randomization", _RANDOMIZATION)),
        ),
    ),
)

ET70 = Table(
    "ET70",
    "RAM Only Status",
    Since("4.0", (142, "channel", UINT8), Reserved(143, 13)),  # Gen 3's has no published field
    size=lambda s: 156 if s.firmware >= (4, 0) else 142,
)

TABLES = (BT03, ET04, ET23, ET54, ET70)

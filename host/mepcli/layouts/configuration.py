"""What the utility has set: thresholds, tariffs by consumption, the disconnect."""

from .display import ID_CODE, extra_character
from .kinds import (
    BOOL,
    CHAR,
    ENUM,
    INT8,
    INT16,
    INT32,
    LTIME_UTC,
    UINT,
    UINT8,
    UINT16,
    UINT32,
    flags,
)
from .notation import NEXT, Array, From, Private, Record, Reserved, Since, Table

ET46 = Table(
    "ET46",
    "Control Output Read-Only Data",
    (11, "disconnect_control_type", ENUM(UINT8, "power current")),
    Reserved(12, 1),
    Since("3.70", (13, "prepay_negative_credit_wh", INT32), (17, "disconnect_opened", LTIME_UTC)),
)

_TAMPER_QUALIFIERS = "phase_loss current_without_voltage subsequent_outage preceding_outage"

# The guide's A
_AFTER_THE_STEP_TARIFFS = From(
    NEXT,
    (0, "step_tariff_source", ENUM(UINT8, "forward reverse sum net")),
    (1, "step_tariff_calendar_id", UINT32),
    (5, "step_tariff_reset_day", UINT8),
    (6, "step_tariff_reset_hour", UINT8),
    (7, "step_tariff_reset_minute", UINT8),
    (8, "step_tariff_reset_second", UINT8),
    (10, "continuous_voltage_cycles", UINT16),
    (12, "average_voltage_s", UINT16),
    (14, "average_voltages_for_nlc_and_nlp", UINT16),
    (16, "delta_adsup_mv", UINT32),
    (20, "delta_adinf_mv", UINT32),
    (24, "delta_prsup_mv", UINT32),
    (28, "delta_prinf_mv", UINT32),
    (32, "mvd_lower_limit_cycles", UINT16),
    (34, "mvd_upper_limit_cycles", UINT16),
    (36, "mvd_sag_low_percent", UINT8),
    (37, "mvd_sag_high_percent", UINT8),
    (38, "mvd_swell_low_percent", UINT8),
    (39, "energy_unit", UINT8),
    Since(
        "4.0",
        (40, "house_icon_control", ENUM(UINT(0, 1), "neither mep_1 mep_2")),
        Since("4.30", (40, "mbus_auto_confirmation", BOOL(2))),
        *flags(41, "optical_dos_timer optical_port_disabled"),
        (42, "optical_session_timeout_s", UINT16),
        (44, "optical_session_hold_off_s", UINT16),
        *flags(46, "external_tamper_1_in_use external_tamper_2_in_use"),
        (47, "tamper_adc_levels", Array(3, INT16)),
        (53, "external_tamper_duration_s", UINT8),
        (54, "other_cover_removed_threshold_s", UINT16),
        (56, "magnetic_tamper_duration_s", UINT16),
        (58, "apparent_power_method", ENUM(UINT8, "rms_product vector_sum")),
        (59, "bev_load_profile_lock", BOOL(0)),
        (61, "reverse_energy_icon_threshold_msb", UINT8),
    ),
)

ET55 = Table(
    "ET55",
    "Meter Configuration",
    *flags(3, "1=consumption_tariff_enabled 5=step_tariff_enabled"),
    Since(
        "4.0",
        (1, "time_adjustment_increment_s", UINT8),
        otherwise=[(4, "time_adjustment_increment_s", UINT8)],
    ),
    (14, "signal_strength_threshold", INT8),
    (15, "plc_active_timeout_min", UINT16),
    Since(
        "4.30",
        (20, "plc_lockout_threshold", UINT8),
        (21, "plc_lockout_min", UINT8),
        (22, "optical_lockout_threshold", UINT8),
        (23, "optical_lockout_min", UINT8),
    ),
    (52, "message_id", Private(ID_CODE)),
    From(
        extra_character,  # the offsets from here on are Gen 3's
        (57, "message_text", Private(CHAR(8))),
        (65, "message_start", LTIME_UTC),
        (71, "message_end", LTIME_UTC),
        *flags(77, "message_override_disabled message_overridden message_not_in_scrolling_list"),
        (78, "phase_loss_threshold_s", UINT16),
        *flags(80, "1=consumption_tariff_disabled 3=step_tariff_disabled"),
        (81, "over_power_threshold_w", UINT32),
        (85, "over_power_threshold_s", UINT16),
        (87, "over_power_tier", UINT8),
        (88, "over_power_source", ENUM(UINT8, "sum forward net")),
        (93, "transformer_secondary_current_a", UINT8),
        (94, "clock_error_calendar_id", UINT32),
        (98, "over_power_calendar_id", UINT32),
        Reserved(102, 1),
        Since(
            "3.40",
            (103, "cover_removed_threshold_s", UINT16),
            (105, "power_quality_cover_removed_threshold_s", UINT16),
            (107, "cover_tamper_qualifiers", Record(*flags(0, _TAMPER_QUALIFIERS), size=2)),
        ),
        Since(
            "3.50",
            (109, "primary_data_set_index", UINT8),
            (110, "noise_threshold", INT16),
            (112, "noise_threshold_s", UINT16),
            Reserved(114, 5),
        ),
        Since("4.0", (114, "earth_fault_threshold_ma", UINT16), (117, "earth_fault_s", UINT16)),
        Since(
            "3.60",
            (119, "broken_conductor_threshold_s", UINT16),
            (121, "zero_fault_threshold_s", UINT16),
            (123, "normal_voltage_upper_percent", UINT8),
            (124, "normal_voltage_lower_percent", UINT8),
            (125, "low_voltage_upper_percent", UINT8),
            (126, "voltage_fluctuation_percent", UINT8),
            Reserved(127, 1),
        ),
        Since(
            "3.70",
            (128, "prepay_rates_tiers_5_to_8", Array(4, UINT32)),
            (144, "reverse_energy_icon_threshold_ma", UINT16),
            (146, "step_tariff_thresholds", Array(lambda s: s["BT20.tiers"] - 1, UINT32)),
            _AFTER_THE_STEP_TARIFFS,
        ),
    ),
)

ET80 = Table(
    "ET80",
    "Average Power Settings",
    (0, "enabled", UINT8),
    (1, "sub_interval_s", UINT16),
    (3, "interval_multiplier", UINT8),
    (4, "disconnect_threshold_w", UINT32),
    harmless=True,
)

TABLES = (ET46, ET55, ET80)

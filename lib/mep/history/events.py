"""The names of events, by their place in ETSI's BT72."""

from ..tables.logs import EVENT, EVENT_SIZE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

FIRST_EXTENDED = 64
_MANUFACTURERS = 0x800  # C12.19's way to mark an extended event

# Each run of names, under the number of its first. A board holds a string in less than a tuple.
_BASIC = {
    0: "none power_down power_up time_changed_from time_changed_to time_changed_from"
    " time_changed_to table_read table_written procedure_called",
    10: "table_changed programmed session_ended session_broken list_pointers_reset"
    " list_pointers_updated history_log_cleared history_log_pointers_updated event_log_cleared"
    " event_log_pointers_updated",
    20: "demand_reset self_read daylight_saving_on daylight_saving_off season_changed rate_changed"
    " special_schedule tariff_changed pending_table_activated pending_table_cleared",
    30: "metering_started metering_stopped test_mode_started test_mode_stopped shop_mode_started"
    " shop_mode_stopped reprogrammed configuration_error self_check_error ram_failure",
    40: "rom_failure memory_failure clock_error measurement_error low_battery low_loss_potential"
    " demand_overload tamper reverse_energy save_aborted",
    50: "disconnect_error",
}
_EXTENDED = {
    0: "load_profile_overflow self_read_recorded disconnect_changed relay_changed phase_loss"
    " phase_inversion communication_error general_error wrong_password remote_inactive",
    10: "current_without_voltage pulse_1_tamper pulse_2_tamper firmware_damaged firmware_changed"
    " load_profile_not_filled mep_installed_or_removed mbus_alarm mbus_discovery_complete"
    " phase_rotation_changed",
    20: "credit_exhausted credit_warning_acknowledged event_log_nearly_full log_entries_unread"
    " interface_changed magnetic_tamper lockout_overridden power_quality events_unread"
    " harmonic_distortion",
    30: "load_profile_unread load_side_voltage mbus_status power_limit_changed sag_voltage"
    " swell_voltage voltage_distortion_max current_distortion_max power_distortion_max"
    " voltage_distortion_mean",
    40: "current_distortion_mean power_distortion_mean disconnect_pulsed mbus_command_matched"
    " mbus_device_alarm mbus_alarm_matched power_threshold_exceeded extended_47"
    # Assumed. The guide adds this one event without a number, and 48 is the first that is free.
    " unbalanced_voltage",
}
_USERS = {0xFFFF: "none", 0xFFFE: "network", 0xFFFD: "mep"}


def name(code: int) -> str:
    extended = code >= FIRST_EXTENDED
    number = code - _MANUFACTURERS if code >= _MANUFACTURERS else code - extended * FIRST_EXTENDED
    run = (_EXTENDED if extended else _BASIC).get(number - number % 10, "").split()
    if number % 10 < len(run):
        return run[number % 10]
    return f"{'extended' if extended else 'basic'}_{number}"


def decode(entry: bytes) -> "dict[str, Any]":
    values = {field: value for field, value in EVENT.decode(entry).items() if value is not None}
    event = values["event"] = name(values["code"])
    values["user"] = _USERS.get(values["user"], str(values["user"]))
    argument = values["argument"] = int.from_bytes(entry[EVENT_SIZE:], "little")
    if event in ("sag_voltage", "swell_voltage") and argument & 3 < 3:
        values[f"voltage_l{(argument & 3) + 1}_v"] = 1000 * (argument >> 2)
    return values

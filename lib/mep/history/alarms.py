"""BT03: the alarms."""

from . import events

BT03 = 3
_TEST_MODE = 0x02
_BASIC_AT, _EXTENDED_AT = 1, 4
_BASIC = (
    "unprogrammed configuration_error self_check_error ram_failure rom_failure memory_failure"
    " clock_error measurement_error low_battery low_loss_potential demand_overload power_failure"
    " tamper reverse_energy save_aborted disconnect_error"
    " data_set_2_unread data_set_3_unread data_set_4_unread neutral_current_deviation"
)
_LIKE_THE_EVENTS = 32  # ETSI's extended alarms have the numbers of its extended events
_LATER = (  # the optical guide's, which follow those
    "unbalanced_voltage password_written key_expiring p2p_security firmware_separation"
    " modem_error g3_alarm g3_event_logged relay_2_open"
)


def decode(bt03: bytes) -> "list[str]":
    basic = int.from_bytes(bt03[_BASIC_AT:_EXTENDED_AT], "little")
    extended = int.from_bytes(bt03[_EXTENDED_AT:], "little")
    names = ["test_mode"] if bt03 and bt03[0] & _TEST_MODE else []
    names += [name for bit, name in enumerate(_BASIC.split()) if basic >> bit & 1]
    return names + [_extended(bit) for bit in range(8 * len(bt03)) if extended >> bit & 1]


def _extended(bit: int) -> str:
    if bit < _LIKE_THE_EVENTS:
        return events.name(events.FIRST_EXTENDED + bit)
    later, index = _LATER.split(), bit - _LIKE_THE_EVENTS
    return later[index] if index < len(later) else f"extended_{bit}"

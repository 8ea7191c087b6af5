"""The alarms of BT03."""

from enum import IntEnum

from mepsim.profile import Profile

BASIC_SIZE = 4  # the mode and the standard status. BT00.17 bytes of extended status follow.
EXTENDED = 32  # the bit of extended status 0


class Alarm(IntEnum):
    """Each is its bit of the table: eight times the offset, plus the bit within that byte."""

    TEST_MODE = 1
    UNPROGRAMMED = 8
    CONFIGURATION_ERROR = 9
    SELF_CHECK_ERROR = 10
    RAM_FAILURE = 11
    ROM_FAILURE = 12
    NONVOLATILE_MEMORY_FAILURE = 13
    CLOCK_ERROR = 14
    MEASUREMENT_ERROR = 15
    LOW_BATTERY = 16
    POWER_FAILURE = 19
    TAMPER = 20
    REVERSE_ENERGY = 21
    SAVE_ALL_ABORTED = 22
    DISCONNECT_SWITCH_ERROR = 23
    DATA_SET_2_UNREAD = 24
    DATA_SET_3_UNREAD = 25
    DATA_SET_4_UNREAD = 26
    NEUTRAL_CURRENT = 27
    LOAD_PROFILE_OVERFLOW = EXTENDED + 0
    SELF_READ = EXTENDED + 1
    DISCONNECT_SHUT_OFF = EXTENDED + 2
    CONTROL_RELAY = EXTENDED + 3
    PHASE_LOSS = EXTENDED + 4
    PHASE_INVERSION = EXTENDED + 5
    COMMS_FAILURE = EXTENDED + 6
    GENERAL_ERROR = EXTENDED + 7
    INVALID_PASSWORD = EXTENDED + 8
    REMOTE_COMMS_INACTIVE = EXTENDED + 9
    CURRENT_WITHOUT_VOLTAGE = EXTENDED + 10
    PULSE_1_TAMPER = EXTENDED + 11
    PULSE_2_TAMPER = EXTENDED + 12
    DOWNLOAD_FAILURE = EXTENDED + 13
    CODE_BANK_CHANGED = EXTENDED + 14
    BACKFILL_FAILED = EXTENDED + 15
    MEP_INSTALLED_OR_REMOVED = EXTENDED + 16
    MBUS_ALARM = EXTENDED + 17
    MBUS_DISCOVERY_COMPLETE = EXTENDED + 18
    PHASE_ROTATION_CHANGED = EXTENDED + 19
    PREPAY_EXHAUSTED = EXTENDED + 20
    PREPAY_WARNING_ACKNOWLEDGED = EXTENDED + 21
    EVENT_LOG_OVERFLOW = EXTENDED + 22
    LOG_ENTRY_AVAILABLE = EXTENDED + 23
    INTERFACE_CHANGE = EXTENDED + 24
    MAGNETIC_TAMPER = EXTENDED + 25
    ACCESS_LOCKOUT_OVERRIDE = EXTENDED + 26
    POWER_QUALITY = EXTENDED + 27
    EVENT_LOG_UNREAD = EXTENDED + 28
    HARMONIC_DISTORTION = EXTENDED + 29
    LOAD_PROFILE_UNREAD = EXTENDED + 30
    LOAD_SIDE_VOLTAGE = EXTENDED + 31
    UNBALANCED_VOLTAGE = EXTENDED + 32  # ETSI ends before this one, and the optical guide goes on
    PASSWORD_TABLE_WRITTEN = EXTENDED + 33
    KEY_EXPIRATION_PENDING = EXTENDED + 34
    P2P_SECURITY = EXTENDED + 35
    FIRMWARE_SEPARATION_VIOLATION = EXTENDED + 36
    MODEM_ERROR = EXTENDED + 37
    G3_ALARM = EXTENDED + 38
    G3_EVENT_LOGGED = EXTENDED + 39
    CONTROL_RELAY_2 = EXTENDED + 40


def bt03_size(profile: Profile) -> int:
    return BASIC_SIZE + profile.extended_status_size


def alarm_bit(profile: Profile, name_or_bit: str | int) -> int:
    if isinstance(name_or_bit, int):
        bit = name_or_bit
    elif name_or_bit.upper() in Alarm.__members__:
        bit = Alarm[name_or_bit.upper()]
    else:
        names = ", ".join(Alarm.__members__).lower()
        raise ValueError(f"unknown alarm {name_or_bit!r}: choose from {names}")
    bits = 8 * bt03_size(profile)
    if not 0 <= bit < bits:
        raise ValueError(f"BT03's bits are 0 to {bits - 1}")
    return bit

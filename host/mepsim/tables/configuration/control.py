"""The load contactor and the control relays: ET23, ET46, ET61 and ET80."""

from mepsim.profile import Profile
from mepsim.tables.configuration.calendar import CALENDAR_ID
from mepsim.tables.fields import record, uint8, uint16, uint32

RELAY_SWITCHES = 80  # as ET11.26 says
OPEN, CLOSED = 0, 1


def et23(profile: Profile) -> bytearray:
    """Miscellaneous Information. The contactor is closed, which is zero here."""
    return record(
        218 if profile.since(4, 0) else 186,
        messages_received=(0, uint32(48_211)),
        messages_validated=(4, uint32(48_187)),
        active_calendar=(95, uint32(CALENDAR_ID)),
    )


def et46(profile: Profile) -> bytearray:
    """Control Output Read-Only Data: a limit on power, which has never opened the contactor."""
    return bytearray(23 if profile.since(3, 70) else 13)


def et61(profile: Profile) -> bytearray:
    """Time-Based Relay Control Calendar. The first relay is closed from 22:00 to 06:00."""
    switches = b"".join(uint16(state | hour << 11) for hour, state in ((6, OPEN), (22, CLOSED)))
    relays = 2 if profile.since(4, 30) else 1
    return record(2 * RELAY_SWITCHES * relays, first_day=(0, switches))


def et80() -> bytearray:
    """Average Power Settings, switched off."""
    return record(8, sub_interval=(1, uint16(1)), multiplier=(3, uint8(15)))

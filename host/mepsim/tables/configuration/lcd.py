"""What the display shows, and its dimensions: BT30, BT33, ET62 and ET90."""

from mepsim.profile import Profile
from mepsim.tables.fields import chars, flags, record, uint8, uint16
from mepsim.tables.security import SECURITY_EVENT_SIZE

LIST_ITEMS = 30
DEFAULT_LIST = (0x2000, 0x2001, 0x0000)
CHANNELS = 16
EIGHT_DIGITS = 8 << 3  # all of them before the decimal point
MODEM_DIMENSIONS = uint16(50) + bytes([20, 2, 64, 32, 32, 5, 32, 32, 32, 32, 32, 40, 2, 10])


def bt30() -> bytearray:
    """Dimension Display."""
    return record(
        10,
        times=(0, flags(1, on_time=(0, True))),
        sources=(1, uint16(962)),
        source_width=(3, uint8(2)),
        primary_list_items=(4, uint16(LIST_ITEMS)),
        primary_lists=(6, uint8(1)),
    )


def bt33() -> bytearray:
    """Primary Display List."""
    return record(
        3 + 2 * LIST_ITEMS,
        on_time=(0, uint8(6)),
        default_list=(1, uint8(1 << 4)),
        items=(2, uint8(len(DEFAULT_LIST))),
        sources=(3, b"".join(map(uint16, DEFAULT_LIST))),
    )


def et62(profile: Profile) -> bytearray:
    """Load Profile Display Configuration."""

    def code(text: str, points: int = 0) -> bytes:
        return chars(text, 5 if profile.since(4, 0) else 4) + uint8(points)

    data = bytearray(1) + code("P01", 4) + code("DATE") + code("TIME") + code("STAT")
    for channel in range(1, CHANNELS + 1):
        data += code(f"CH{channel:02}") + uint8(EIGHT_DIGITS)
    return data + code("") + code("NUM") if profile.since(3, 70) else data


def et90(profile: Profile) -> bytearray:
    """Dimension LN."""
    return record(
        27 if profile.since(4, 50) else 20 if profile.since(4, 20) else 17,
        modem=(0, MODEM_DIMENSIONS if profile.since(4, 10) else b""),
        free_text_messages=(16, uint8(3)),
        modem_reply_length=(17, uint16(200)),
        sim_iccid_length=(19, uint8(23)),
        security_events=(25, uint8(profile.security_events)),
        security_event_size=(26, uint8(SECURITY_EVENT_SIZE)),
    )

"""ET75: the channels that data set 1 logged before each change."""

from mepsim.clock import MINUTE
from mepsim.profile import MAX_CHANNELS, Profile
from mepsim.registers import DEMAND_INTERVAL
from mepsim.tables.fields import flags, record, stime_date, uint8, uint16

DISPLAY_AT = 53 - 6  # the guide's offsets count the table's header


def entry_size(profile: Profile) -> int:
    return DISPLAY_AT + MAX_CHANNELS * (7 if profile.since(4, 0) else 6)


def entry(before: Profile, utc: int) -> bytearray:
    """An entry up to its display settings, which stay zero."""
    demand = bool(before.demands)
    return record(
        DISPLAY_AT,
        timestamp=(0, stime_date(utc)),
        extended_sources=(5, b"".join(map(uint16, before.logged))),
        demand_sources=(37, bytes(before.demands)),
        demand_sub_interval=(45, uint8(DEMAND_INTERVAL // MINUTE if demand else 0)),
        demand_multiplier=(46, uint8(demand)),
    )


def et75(profile: Profile, entries: list[bytearray]) -> bytearray:
    """Primary Load Profile Channel Change Log."""
    size, room = entry_size(profile), profile.channel_changes
    header = record(
        6,
        status=(0, flags(1, circular=(2, room > 0))),
        valid_entries=(1, uint8(len(entries))),
        last_entry=(2, uint8(max(len(entries) - 1, 0))),
        last_sequence_number=(3, uint16(len(entries))),
        unread_entries=(5, uint8(len(entries))),
    )
    return header + b"".join(each.ljust(size, b"\0") for each in entries).ljust(size * room, b"\0")

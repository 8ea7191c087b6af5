"""Where a client learns the logs' dimensions: ET36, and fields of ET42."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

from mepsim.logs import events, outages
from mepsim.logs.ring import HEADER_SIZE, UNREAD
from mepsim.logs.snapshots import Snapshots
from mepsim.profile import Profile
from mepsim.protocol import et
from mepsim.tables import interface
from mepsim.tables.fields import bit_set, put, record, uint8, uint16

RECORD_SIZE = 17


class Dimensions(NamedTuple):
    entry_size: int
    entries: int
    max_entries: int = 253
    length_included: bool = True


Listed = Mapping[int, Dimensions]  # by table, in the order of ET36
Contents = Callable[[int], bytes]  # of a table, and empty if the meter lacks it


def listed(
    profile: Profile,
    snapshots: Snapshots,
    outage_entries: int,
    others: Mapping[int, tuple[int, int]],
) -> Listed:
    """`others` has the entry size and number of entries of the logs that other parts keep."""
    known = {
        et(31): Dimensions(
            snapshots.one_time_read_size,
            snapshots.one_time_reads.size,
            255,
            not snapshots.bare_one_time_reads,
        ),
        et(32): Dimensions(525, 8, 255),
        et(38): Dimensions(35, 10, 255, length_included=False),
        et(41): Dimensions(snapshots.demand_reset_size, snapshots.demand_resets.size, 255),
        et(45): Dimensions(*others[et(45)]),
        et(75): Dimensions(*others.get(et(75), (0, 0)), length_included=False),
        et(81): Dimensions(outages.ENTRY_SIZE, outage_entries, length_included=False),
    }
    return {number: known[number] for number in interface.listed_logs(profile)}


def unread_logs(profile: Profile, contents: Contents) -> list[int]:
    """The places in ET36 of the logs whose headers show unread entries."""
    logs = enumerate(interface.listed_logs(profile))
    return [place for place, number in logs if any(contents(number)[UNREAD:HEADER_SIZE])]


def et36(logs: Listed, unread: list[int]) -> bytes:
    """Manufacturer Table Actual Dimensions."""
    data = uint8(len(logs))
    for number, log in logs.items():
        data += record(
            RECORD_SIZE,
            table=(0, uint16(number)),
            entry_size=(2, uint16(log.entry_size)),
            max_entries=(4, uint16(log.max_entries)),
            current_entries=(6, uint16(log.entries)),
            flags=(8, uint8(log.length_included)),
        )
    return data + bit_set((len(logs) + 7) // 8, unread)


def et42(profile: Profile, logs: Listed) -> bytearray:
    """Interface Definition, with the logs filled in."""
    data = interface.et42(profile)
    log_list = b"".join(uint8(log.entries) + uint16(log.entry_size) for log in logs.values())
    put(
        data,
        history_log_flags=(37, events.FIELDS),
        history_log_count=(38, uint16(events.ENTRIES)),
        history_log_argument_size=(40, uint8(events.ARGUMENT_SIZE)),
        log_list=(interface.FIXED_SECTION_SIZE, log_list),
    )
    return data

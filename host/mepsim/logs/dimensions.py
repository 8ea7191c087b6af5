"""Where a client learns the logs' dimensions: ET36, and fields of ET42."""

from typing import TYPE_CHECKING, NamedTuple

from mepsim.logs import events, outages
from mepsim.logs.ring import HEADER_SIZE, UNREAD
from mepsim.protocol import et
from mepsim.tables import interface
from mepsim.tables.fields import bit_set, put, record, uint8, uint16

if TYPE_CHECKING:
    from mepsim.meter import Meter

RECORD_SIZE = 17


class Dimensions(NamedTuple):
    entry_size: int
    entries: int
    max_entries: int = 253
    length_included: bool = True


def _contents(meter: "Meter", number: int) -> bytes:
    return meter.table(number) if number in meter.tables else b""


def _listed(meter: "Meter") -> dict[int, Dimensions]:
    snapshots = meter.logs.snapshots
    changes = meter.load_profile.log_dimensions().get(et(75), (0, 0))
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
        et(45): Dimensions(*meter.mbus.log_dimensions()[et(45)]),
        et(75): Dimensions(*changes, length_included=False),
        et(81): Dimensions(outages.ENTRY_SIZE, meter.logs.outage_log.size, length_included=False),
    }
    return {number: known[number] for number in interface.listed_logs(meter.profile)}


def unread_logs(meter: "Meter") -> list[int]:
    """The places in ET36 of the logs whose headers show unread entries."""
    logs = enumerate(interface.listed_logs(meter.profile))
    return [place for place, number in logs if any(_contents(meter, number)[UNREAD:HEADER_SIZE])]


def et36(meter: "Meter") -> bytes:
    """Manufacturer Table Actual Dimensions."""
    listed = _listed(meter)
    data = uint8(len(listed))
    for number, log in listed.items():
        data += record(
            RECORD_SIZE,
            table=(0, uint16(number)),
            entry_size=(2, uint16(log.entry_size)),
            max_entries=(4, uint16(log.max_entries)),
            current_entries=(6, uint16(log.entries)),
            flags=(8, uint8(log.length_included)),
        )
    return data + bit_set((len(listed) + 7) // 8, unread_logs(meter))


def et42(meter: "Meter") -> bytearray:
    """Interface Definition, with the logs filled in."""
    data = interface.et42(meter.profile)
    log_list = b"".join(
        uint8(log.entries) + uint16(log.entry_size) for log in _listed(meter).values()
    )
    put(
        data,
        history_log_flags=(37, events.FIELDS),
        history_log_count=(38, uint16(events.ENTRIES)),
        history_log_argument_size=(40, uint8(events.ARGUMENT_SIZE)),
        log_list=(interface.FIXED_SECTION_SIZE, log_list),
    )
    return data

"""The event logs and their dimensions: BT70, BT71, BT74 and ET79."""

from dataclasses import dataclass, field
from enum import IntEnum

from mepsim.logs.ring import Ring
from mepsim.profile import Profile
from mepsim.tables.fields import flags, ltime_date, record, uint8, uint16
from mepsim.tables.interface import alternate_events

ENTRIES, MAX_ENTRIES = 100, 7487
ARGUMENT_SIZE = 2
ENTRY_SIZE = 12 + ARGUMENT_SIZE
FIELDS = flags(1, date_time=(1, True), sequence_number=(2, True))
NO_USER = 0xFFFF
EXTENDED = 64  # the code of extended event 0
POWER_FAILED = 3  # a cause of a restart


class EventCode(IntEnum):
    """The events that the emulator logs by itself."""

    POWER_DOWN = 1
    POWER_UP = 2
    CLOCK_SET_FROM = 3
    CLOCK_SET_TO = 4
    DEMAND_RESET = 20
    SELF_READ = 21
    DAYLIGHT_TIME_ON = 22
    DAYLIGHT_TIME_OFF = 23
    SEASON_CHANGE = 24
    TIER_SWITCH = 27
    PHASE_LOSS = EXTENDED + 4
    INTERFACE_CHANGE = EXTENDED + 24
    POWER_QUALITY = EXTENDED + 27
    SAG_VOLTAGE = EXTENDED + 34
    SWELL_VOLTAGE = EXTENDED + 35
    UNBALANCED_VOLTAGE = EXTENDED + 48  # assumed: the first number that ETSI leaves


@dataclass(frozen=True, slots=True)
class Event:
    time: int  # UTC
    code: int
    argument: int = 0
    sequence: int = field(default=0, compare=False)


class History:
    """The primary and the alternate log, which draw on one series of sequence numbers."""

    def __init__(self, seed: int) -> None:
        self.primary: Ring[Event] = Ring(f"BT74 {seed}")
        self.alternate: Ring[Event] = Ring(f"ET79 {seed}")
        self.primary.reset(ENTRIES)

    def configure(self, profile: Profile) -> None:
        size = alternate_events(profile)
        if size != self.alternate.size:
            self.alternate.reset(size)

    def add(self, utc: int, code: int, argument: int, *, alternate: bool) -> None:
        if not (0 <= code <= 0xFFF and 0 <= argument <= 0xFFFF):
            raise ValueError("an event's code has 12 bits, and its argument 16")
        ring = self.alternate if alternate else self.primary
        ring.sequence = max(self.primary.sequence, self.alternate.sequence)
        ring.add(Event(utc, int(code), argument, ring.sequence + 1))

    @property
    def nearly_full(self) -> bool:
        return 10 * self.primary.unread >= 9 * self.primary.size

    def bt74(self) -> bytes:
        """History Log Data."""
        return self.primary.table(ENTRY_SIZE, _encode, wide=True)

    def et79(self) -> bytes:
        """History Log Data (Alternate Event Log)."""
        return self.alternate.table(ENTRY_SIZE, _encode, wide=True)


def _encode(event: Event) -> bytes:
    numbers = event.sequence % 2**16, NO_USER, event.code, event.argument
    return ltime_date(event.time) + b"".join(map(uint16, numbers))


def dimensions(entries: int) -> bytearray:
    """Dimension Log and Actual Log, which differ only in their number of entries."""
    return record(
        9,
        fields=(0, FIELDS),
        basic_event_bytes=(1, uint8(EXTENDED // 8)),
        extended_event_bytes=(2, uint8(13)),
        history_data_length=(3, uint8(ARGUMENT_SIZE)),
        event_data_length=(4, uint8(ARGUMENT_SIZE)),
        history_entries=(5, uint16(entries)),
    )

"""Power quality, ET09: the utility's thresholds, and the statistics that the meter keeps."""

import struct
from typing import NamedTuple

from mepsim.logs.events import POWER_FAILED
from mepsim.profile import Profile
from mepsim.tables.fields import int32, ltime_date, put, record, uint8, uint16, uint32

OUTAGES, OUTAGE_SIZE = 10, 18  # as many as ET04.53 says
BASE = OUTAGES * OUTAGE_SIZE  # the guide counts the later offsets from here
SECOND_SAG = BASE + 357 + 120
MIN_FREQUENCY, MAX_FREQUENCY = BASE + 54, BASE + 64
FREQUENCIES = struct.Struct("<i6xi")  # those two, with the time of the first between them
LOST_PHASES = BASE + 86
SHORT_OUTAGES = BASE + 135
THRESHOLD_SECONDS = BASE + 143


class Tally(NamedTuple):
    """Where L1's fields for one kind of event start. Those of L2 and L3 follow each."""

    latest: int  # a time, then a count
    voltage: int | None = None


SAGS = Tally(BASE + 6, BASE + 111)
SWELLS = Tally(BASE + 30, BASE + 123)
PHASE_LOSSES = Tally(BASE + 87)
SECOND_SAGS = Tally(SECOND_SAG + 3, SECOND_SAG + 27)


class Quality:
    """The table's bytes are the only state, so that a write to them takes effect."""

    def __init__(self) -> None:
        self.et09 = bytearray()

    def configure(self, profile: Profile) -> None:
        """Grow or shrink to the firmware's size, keeping what fits."""
        sizes = {(4, 21): SECOND_SAG + 42, (4, 10): SECOND_SAG + 41, (3, 70): SECOND_SAG}
        sizes |= {(3, 10): BASE + 357, (2, 12): BASE + 144}
        fresh = record(
            next((size for version, size in sizes.items() if profile.since(*version)), BASE + 139),
            sag_percent=(3, uint8(10)),
            surge_percent=(4, uint8(10)),
            power_up_hold_time=(BASE + 144, uint8(2)),
            second_sag_percent=(SECOND_SAG + 2, uint8(255)),
            average_current_interval=(SECOND_SAG + 39, uint16(600)),
        )
        self.et09[:] = self.et09[: len(fresh)] + fresh[len(self.et09) :]

    def _number(self, layout: str, offset: int) -> int:
        return int(struct.unpack_from("<" + layout, self.et09, offset)[0])

    def thresholds(self, tally: Tally) -> tuple[int, int]:
        """How many percent from the rated voltage make a sag or swell, and for how many seconds."""
        data = self.et09
        if tally is not SECOND_SAGS:
            seconds = data[THRESHOLD_SECONDS] if len(data) > THRESHOLD_SECONDS else 0
            return data[3 if tally is SAGS else 4], 60 * data[2] + seconds
        if len(data) > SECOND_SAG:
            return data[SECOND_SAG + 2], self._number("H", SECOND_SAG)
        return 100, 0

    @property
    def tolerance(self) -> int:
        """The percentage from the rated voltage within which nothing is a sag or a swell."""
        data = self.et09
        return min(data[3], data[4], data[SECOND_SAG + 2] if len(data) > SECOND_SAG else 100)

    def outage(self, start: int, end: int, seconds: int) -> None:
        if seconds < self._number("H", 0):
            put(self.et09, count=(SHORT_OUTAGES, int32(self._number("I", SHORT_OUTAGES) + 1)))
            return
        newest = ltime_date(end) + bytes([POWER_FAILED, 0]) + ltime_date(start) + uint32(seconds)
        self.et09[6 : 6 + BASE] = newest + self.et09[6 : 6 + BASE - OUTAGE_SIZE]

    def frequency(self, utc: int, millihertz: int) -> None:
        lowest, highest = FREQUENCIES.unpack_from(self.et09, MIN_FREQUENCY)
        if millihertz < lowest or not lowest:
            put(self.et09, minimum=(MIN_FREQUENCY, int32(millihertz) + ltime_date(utc)))
        if millihertz > highest:
            put(self.et09, maximum=(MAX_FREQUENCY, int32(millihertz) + ltime_date(utc)))

    def count(self, tally: Tally, index: int, utc: int) -> None:
        """Note an event on a phase, counted from 0."""
        offset = tally.latest + 8 * index
        count = (self._number("H", offset + 6) + 1) % 2**16
        put(self.et09, latest=(offset, ltime_date(utc) + uint16(count)))

    def extreme(self, tally: Tally, index: int, millivolts: int) -> None:
        if tally.voltage:
            put(self.et09, voltage=(tally.voltage + 4 * index, int32(millivolts)))

    def lost_phases(self, mask: int) -> None:
        put(self.et09, phase_loss=(LOST_PHASES, uint8(mask)))

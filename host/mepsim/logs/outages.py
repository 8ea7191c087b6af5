"""The power outage log, ET81."""

from dataclasses import dataclass

from mepsim.tables.fields import ltime_date

ENTRIES, ENTRY_SIZE = 16, 12


@dataclass(frozen=True, slots=True)
class Outage:
    time: int  # local, like the end
    end: int

    def encode(self) -> bytes:
        return ltime_date(self.time) + ltime_date(self.end)

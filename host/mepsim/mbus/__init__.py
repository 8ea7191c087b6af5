"""The meter's side of the M-Bus port."""

from typing import TYPE_CHECKING

from mepsim.protocol import et
from mepsim.tables.registry import Table

if TYPE_CHECKING:
    from mepsim.meter import Meter

LOG_ENTRY_SIZE = 525
ET45_ENTRIES, ET74_ENTRIES = 12, 24


class Bus:
    def __init__(self, meter: "Meter") -> None:
        self._meter = meter

    def tables(self) -> dict[int, Table]:
        """This part's tables, laid out for the meter's present profile."""
        return {}

    def start(self) -> None:
        """Called once, when the rest of the meter stands."""

    def log_dimensions(self) -> dict[int, tuple[int, int]]:
        """The entry size and number of entries of each log, by its number on the wire."""
        dimensions = {et(45): (LOG_ENTRY_SIZE, ET45_ENTRIES)}
        if self._meter.profile.since(3, 60):
            dimensions[et(74)] = LOG_ENTRY_SIZE, ET74_ENTRIES
        return dimensions

    def channel_value(self, source_id: int) -> int | None:
        """What a load-profile channel with this extended source ID logs now, if anything."""
        return None

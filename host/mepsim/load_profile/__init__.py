"""The meter's side of the load profile."""

from typing import TYPE_CHECKING

from mepsim.tables.registry import Table

if TYPE_CHECKING:
    from mepsim.meter import Meter


class LoadProfile:
    def __init__(self, meter: "Meter") -> None:
        self._meter = meter

    def tables(self) -> dict[int, Table]:
        """This part's tables, laid out for the meter's present profile."""
        return {}

    def start(self) -> None:
        """Called once, when the rest of the meter stands."""

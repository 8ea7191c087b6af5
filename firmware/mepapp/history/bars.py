"""Energy by the hour, day and month, from the registers as they stood at the start of each."""

from mep import dates

from ..derived.days import used

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..state import State

    Bar = tuple[int, int | None, int | None]  # its local start, and the Wh imported and exported

HOUR = 3600
COUNTS = {"hours": 24, "days": 31, "months": 12}
REGISTERS = ("energy_import_wh", "energy_export_wh")


class Bars:
    """Periods are numbered: hours in standard time, days and months on the local calendar."""

    def __init__(self, state: "State", zone_s: int) -> None:
        self.zone_s = zone_s  # of standard time
        # By a period's number: its local offset and its registers, or () if they are not on record.
        self.marks: dict[str, dict[int, tuple[int | None, ...]]] = {kind: {} for kind in COUNTS}
        self._state = state

    def number(self, kind: str, utc: int, local: int) -> int:
        if kind == "months":
            year, month = dates.from_seconds(local)[:2]
            return 12 * year + month - 1
        return (utc + self.zone_s) // HOUR if kind == "hours" else local // dates.DAY

    def midnight(self, kind: str, number: int) -> int:
        """When a day or a month starts, in local time."""
        if kind == "days":
            return number * dates.DAY
        return dates.to_seconds(number // 12, number % 12 + 1, 1) or 0

    def registers(self, kind: str, number: int) -> "dict[str, int]":
        mark = self.marks[kind].get(number, ())
        return {name: wh for name, wh in zip(REGISTERS, mark[1:]) if wh is not None}

    def series(self, kind: str) -> "list[Bar]":
        """Oldest first. The last bar is the period that is running. None is not known."""
        state = self._state
        utc, local = state.time(), state.local_time()
        if utc is None or local is None or not state.han_active:
            return []
        last = self.number(kind, utc, local)
        bars = []
        for number in range(last - COUNTS[kind] + 1, last + 1):
            end = self.registers(kind, number + 1) if number < last else state.fresh("totals")
            energy = used(self.registers(kind, number), end, state.rollover_wh)
            if kind == "hours":
                # A mark has the offset of the interval that ends there.
                offset = (self.marks[kind].get(number + 1) or (local - utc,))[0] or 0
                start = number * HOUR - self.zone_s + offset
            else:
                start = self.midnight(kind, number)
            bars.append((start, energy.get(REGISTERS[0]), energy.get(REGISTERS[1])))
        return bars

"""One meter's stored registers, and from them its energy by the hour, day and month."""

from mep.dates import DAY, from_seconds, to_seconds
from mepapp.figures.registers import used

from .series import QUARTER, days_and_quarters, registers

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from mepapp.metering.state import Bar, State

_COUNTS = {"hours": 24, "days": 31, "months": 12}


class Archive:
    def __init__(self, place: "dict[str, Any]", state: "State") -> None:
        self.days, self.quarters = days_and_quarters(place)
        self._place = place
        self._state = state

    def bars(self, kind: str) -> "list[Bar]":
        """Of "hours", "days" or "months", oldest first. The last bar is the period that is running.

        None is not known. "prices" has each hour's of today and tomorrow, in place of its energy.
        """
        state = self._state
        utc, local = state.time(), state.local_time()
        if utc is None or local is None or not state.han_active:
            return []
        if kind == "prices":
            from .outlook import hours

            return hours(self._place, state)
        bars = []
        end, offset = state.fresh("totals"), local - utc
        for back in range(-1, _COUNTS[kind]):
            if kind == "hours":
                start = utc - (utc + 60 * state.meter["zone"][0]) % 3600 - 3600 * back
                mark = self.quarters.get(start // (60 * QUARTER))
                start += offset
                offset = 60 * mark[0] if mark else offset  # of the interval that ends there
            else:
                start = local - local % DAY - DAY * back
                if kind == "months":
                    year, month = from_seconds(local)[:2]
                    year, month = divmod(12 * year + month - 1 - back, 12)
                    start = to_seconds(year, month + 1, 1) or 0
                mark = self.days.get(start // DAY)
            if back >= 0:
                energy = used(registers(mark), end, state.meter["rollover"])
                bars.append((start, energy.get("energy_import_wh"), energy.get("energy_export_wh")))
                end = registers(mark)
            elif mark:  # the running period has ended once already, so the clock was set back
                end = {}
        bars.reverse()
        return bars

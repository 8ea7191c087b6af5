"""The part of a price that moves: the spot price, and for import the fees that apply."""

from mepapp.figures.windows import at_minute, on_day

from .series import DAY_MINUTES, QUARTER, spot, spot_series

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from mepapp.metering.state import State

    Work = dict[str, Any]


class Extras:
    def __init__(self, work: "Work") -> None:
        self._prices = work["prices"]
        self._spot = spot_series(work) if self._prices["spot"] else None
        self._day = 0
        self._fees: list[Any] = []  # those of that day

    def at(self, quarter: int, offset: int) -> "tuple[int, int] | None":
        """Of import and export, in that UTC quarter. `offset` is local time's, in minutes."""
        price = spot(self._spot, quarter) if self._spot else 0
        if price is None:
            return None
        day, minute = divmod(quarter * QUARTER + offset, DAY_MINUTES)
        if day != self._day:
            self._day, self._fees = day, [fee for fee in self._prices["fees"] if on_day(fee, day)]
        paid = price
        for fee in self._fees:
            paid += fee[0] if at_minute(fee, minute) else 0
        return paid, price


def around_now(work: "Work", state: "State", _: object) -> None:
    """A step: those that the running interval may need."""
    extras, now = Extras(work), (state.time() or 0) // 900
    offset = state.fresh("time").get("utc_offset_min", 0)
    span = range(now - work["minutes"] // QUARTER - 1, now + 2)
    state.book["extras"] = {quarter: extras.at(quarter, offset) for quarter in span}

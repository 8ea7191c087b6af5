"""The steps that keep each day's cost for good, and sum the month's."""

from mepapp.figures.cost import NoCost, cost
from mepapp.figures.registers import used

from .series import ZERO, by_day, registers

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from mepapp.metering.state import State

    Work = dict[str, Any]


def _currency(work: "Work") -> int:
    return int.from_bytes(work["prices"]["currency"].encode(), "little")


def close(work: "Work", state: "State", _: object, day: int) -> None:
    """`costing` has summed this day, if its prices move."""
    days, costs, prices = by_day(work, "days"), by_day(work, "costs"), work["prices"]
    extras = state.book.get("sums", {}).get(day) if prices["spot"] or prices["fees"] else (0, 0)
    if not extras:  # other steps came in between, and dropped the sum
        work["steps"].append(("reckoning.cost", (), day))
        return
    start, end = registers(days.get(day)), registers(days.get(day + 1))
    saved = state.book.get("days")
    if len(prices["import"] + prices["export"]) > 2 and saved and saved["day"] == day + 1:
        start, end = saved["yesterday"], saved["today"]  # only these are by tariff
    try:
        hundredths = cost(prices, used(start, end, state.meter["rollover"]), extras)
    except NoCost:
        return
    if len(extras) == 2 and costs.get(day) != (mark := (0, ZERO + hundredths, _currency(work))):
        costs.put({day: mark})


def month(work: "Work", state: "State", _: object, first: int, today: int, tried: int) -> None:
    """The cost of the days before today. Those after `tried` that have none are reckoned first."""
    costs, total, whole = by_day(work, "costs"), 0, True
    for day in range(first, today):
        if (mark := costs.get(day)) and mark[2] in (None, _currency(work)):
            total += (mark[1] or 0) - ZERO
        elif day > tried:
            work["steps"] += [("ledger.month", (), first, today, day), ("reckoning.cost", (), day)]
            return
        else:
            whole = False
    if whole:
        state.book["month"] = today, total

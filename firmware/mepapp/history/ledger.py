"""The steps that keep each day's cost for good, and sum the month's."""

from mepapp.figures.cost import NoCost, cost
from mepapp.figures.registers import used

from .series import ZERO, by_day, registers

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from mepapp.metering.state import State

    Work = dict[str, Any]


def close(work: "Work", state: "State", _: object, day: int, yesterday: bool) -> None:
    """`costing` has just summed this day, if its prices move."""
    days, costs, prices = by_day(work, "days"), by_day(work, "costs"), work["prices"]
    energy = used(registers(days.get(day)), registers(days.get(day + 1)), state.meter["rollover"])
    extras = state.book.get("sums", {}).get(day, (0, 0))
    try:
        hundredths: int | None = cost(prices, energy, extras)
    except NoCost:  # prices by tariff need registers that only the daily figures keep
        by_tariff = yesterday and len(prices["import"] + prices["export"]) > 2
        hundredths = state.fresh("derived").get("cost_yesterday") if by_tariff else None
    if hundredths is not None and costs.get(day) != (mark := (0, ZERO + hundredths, None)):
        costs.put({day: mark})


def month(work: "Work", state: "State", _: object, first: int, today: int, tried: int) -> None:
    """The cost of the days before today. Those after `tried` that have none are reckoned first."""
    costs, total, whole = by_day(work, "costs"), 0, True
    for day in range(first, today):
        if mark := costs.get(day):
            total += (mark[1] or 0) - ZERO
        elif day > tried:
            work["steps"] += [("ledger.month", (), first, today, day), ("reckoning.cost", (), day)]
            return
        else:
            whole = False
    if whole:
        state.book["month"] = today, total

"""The reading's prices and costs, from the registers and from the history's book."""

from .cost import NoCost, cost, per_kwh
from .registers import used

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from mepapp.metering.state import State

    Values = dict[str, Any]

_NOT_YET = "waiting for the history, which needs history.plots"


def add(values: "Values", prices: "Values", state: "State", day: int, energies: "Any") -> str:
    """`energies` are today's and yesterday's, by register. Returns why today has no cost."""
    book, utc = state.book, state.time() or 0
    moving = prices["spot"] or prices["fees"]
    extra = book.get("extras", {}).get(utc // 900) if moving else (0, 0)
    values["currency"] = prices["currency"]
    if now := per_kwh(prices, state.fresh("tariff").get("tariff", 0), extra):
        values["price_import_per_kwh"], values["price_export_per_kwh"] = now
    reason = ""
    for back, name in ((1, "cost_yesterday"), (0, "cost_today")):
        extras = book.get("sums", {}).get(day - back, _NOT_YET) if moving else (0, 0)
        try:
            if moving and not isinstance(extras, str):
                if len(extras) != (2 if back else 4):  # summed on the other side of midnight
                    extras = _NOT_YET
                elif not back:
                    extras = _until_now(state, utc - state.age_ms("totals") // 1000, *extras)
            values[name] = cost(prices, energies[back], extras)
        except NoCost as why:
            reason = "" if back else str(why)
    if not reason and book.get("month", (0,))[0] == day:
        values["cost_month"] = book["month"][1] + values["cost_today"]
    return reason


def _until_now(
    state: "State", utc: int, paid: int, earned: int, since: int, registers: "dict[str, int]"
) -> "tuple[int, int]":
    """Add the energy that no interval has yet, at the mean of the extras since that quarter."""
    energy = used(registers, state.fresh("totals"), state.meter["rollover"])
    extras, at, sums = state.book["extras"], 900 * since, [0, 0]
    seconds = max(utc - at, 1)
    for quarter in range(since, since + (seconds + 899) // 900):
        if not extras.get(quarter) or len(energy) < len(registers):
            raise NoCost("there is no price for this hour" if quarter in extras else _NOT_YET)
        for way in (0, 1):
            sums[way] += extras[quarter][way] * min(at + seconds - 900 * quarter, 900)
    paid += energy["energy_import_wh"] * sums[0] // seconds
    return paid, earned + energy.get("energy_export_wh", 0) * sums[1] // seconds

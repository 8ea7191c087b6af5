"""A reading's prices and costs."""

from mep.dates import DAY

from . import EXPORT, IMPORT, QUARTER_S, used
from .money import WAITING, NoCost
from .prices import EXACT, Prices, known

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from mepapp.metering.state import State

    from . import Registers
    from .money import Money


def add_costs(
    values: "dict[str, Any]",
    money: "Money",
    state: "State",
    today: "Registers",
    before: "Registers",
) -> str:
    """The energy is today's and yesterday's. Returns what is missing and why."""
    utc, local, prices = state.time() or 0, state.local_time() or 0, Prices(money.settings)
    day, tariff = local // DAY, state.fresh("tariff").get("tariff", 0)
    values["currency"] = money.settings["currency"]
    spot = _spot_at(money, utc // QUARTER_S)
    if spot is not None and prices.covers(tariff):
        buy, sell = prices.of_quarter(local // 60, spot, tariff)
        values["price_import_per_kwh"] = (buy + EXACT // 2) // EXACT
        values["price_export_per_kwh"] = sell // EXACT
    current, then = money.day == day, Prices(money.on(day - 1)) if day == money.opened else prices
    if current and money.last_month is not None:
        values["cost_last_month"] = money.last_month
    try:
        if current and money.yesterday is not None:
            values["cost_yesterday"] = money.yesterday
        elif money.opened and not then.varying:
            values["cost_yesterday"] = then.of_day(before)[0]
    except NoCost:
        pass  # the history names that day
    try:
        sums = _until_now(money, prices, state, utc, local) if prices.varying else (0, 0)
        cost, earned = prices.of_day(today, *sums)
    except NoCost as why:
        return f"no cost today: {why}"
    _put(values, "today", cost, earned)
    if current and money.month is not None:
        more = money.month_earned
        _put(values, "month", money.month + cost, None if more is None else more + earned)
    return (money.missing or "up to date") if current else "no cost this month: " + WAITING


def _spot_at(money: "Money", quarter: int) -> "int | None":
    return money.spot.get(quarter) if money.settings["spot"] else 0


def _until_now(
    money: "Money", prices: Prices, state: "State", utc: int, local: int
) -> "tuple[int, int]":
    """Add the energy that no interval has yet, at the mean price since the last one."""
    sums = money.sums
    if not sums or sums["day"] != local // DAY:
        raise NoCost(WAITING if sums else money.no_sums)
    energy = used(sums["registers"], state.fresh("totals"), state.meter["rollover"])
    end = utc - state.age_ms("totals") // 1000
    start = min(QUARTER_S * sums["quarter"], end - 1)  # the clock may have been set back
    bought = earned = 0
    for quarter in range(start // QUARTER_S, (end - 1) // QUARTER_S + 1):
        spot, begins = _spot_at(money, quarter), QUARTER_S * quarter
        if quarter not in money.spot or len(energy) < len(sums["registers"]):
            raise NoCost(WAITING)
        if spot is None:
            raise NoCost("there is no spot price for this hour")
        buy, sell = prices.of_quarter((begins + local - utc) // 60, spot)
        seconds = min(end, begins + QUARTER_S) - max(start, begins)
        bought, earned = bought + buy * seconds, earned + sell * seconds
    return (
        sums["bought"] + energy[IMPORT] * bought // (end - start),
        sums["earned"] + (earned and known(energy, EXPORT) * earned // (end - start)),
    )


def _put(values: "dict[str, int]", period: str, cost: int, earned: "int | None") -> None:
    values["cost_" + period] = cost
    if earned is not None:
        values["cost_import_" + period], values["cost_export_" + period] = cost + earned, earned

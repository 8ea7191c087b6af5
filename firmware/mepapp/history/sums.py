"""Pricing a day interval by interval, where prices vary within it."""

from mepapp.figures.money import NoCost
from mepapp.figures.prices import Prices

from . import DAY_MINUTES, QUARTER
from .archive import Archive, registers
from .intervals import intervals
from .series import Series, spot_price

TYPE_CHECKING = False
if TYPE_CHECKING:
    from mepapp.figures.money import Money, Sums

    from . import History

_LONGEST_INTERVAL = 60  # minutes that are priced at the mean of their quarters
_GAP = "the history has a gap, or intervals of over an hour"


async def update_today(history: "History", money: "Money") -> None:
    """The spot prices around now, and what today's intervals have come to."""
    today, now = history.today(), history.time() // (60 * QUARTER)
    prices = Prices(money.settings)
    spot = _spot_series(history, prices)
    span = range(now - _LONGEST_INTERVAL // QUARTER - 1, now + 2)
    money.spot = {quarter: spot_price(spot, quarter) if spot else 0 for quarter in span}
    try:
        if Archive(history).midnight(today + 1):
            raise NoCost("the clock was set back, and this day has been before")
        money.sums = await sums_of(history, today, prices, False)
    except NoCost as why:
        money.sums, money.no_sums = None, str(why)
    history.figures.refresh()


async def sums_of(history: "History", day: int, prices: Prices, whole: bool) -> "Sums":
    """Raises NoCost unless the intervals lead from midnight on, and if `whole` to the next."""
    archive, spot = Archive(history), _spot_series(history, prices)
    midnight = archive.midnight(day)
    if not midnight or midnight[1] is None:
        raise NoCost("the registers at midnight are not known")
    reached = day * DAY_MINUTES
    first = (reached - midnight[0]) // QUARTER
    sums: Sums = {
        "day": day,
        "quarter": first,
        "registers": registers(midnight),
        "bought": 0,
        "earned": 0,
    }
    for interval in intervals(history, archive, day):
        await history.state.clock.sleep(0)
        taken, given, count = interval.taken, interval.given, interval.last - interval.first
        too_long = interval.minutes > _LONGEST_INTERVAL and (taken or given)
        if interval.first != sums["quarter"] or taken is None or too_long:
            raise NoCost(_GAP)
        bought = earned = 0
        for index in range(count if taken or given != 0 else 0):
            local = interval.local + index * QUARTER
            price = spot_price(spot, interval.first + index) if spot else 0
            if price is None:
                raise NoCost(f"there is no spot price for {local // 60 % 24:02}:{local % 60:02}")
            buy, sell = prices.of_quarter(local, price)
            bought, earned = bought + buy, earned + sell
        if given is None and earned:
            raise NoCost("the history has no export, which has a price")
        sums["bought"] += taken * bought // count
        sums["earned"] += (given or 0) * earned // count
        sums["quarter"], sums["registers"] = interval.last, registers(interval.end)
        reached = interval.local + interval.minutes
    if whole and reached != (day + 1) * DAY_MINUTES:
        raise NoCost(_GAP)
    return sums


def _spot_series(history: "History", prices: Prices) -> "Series | None":
    area, state = prices.settings["spot"], history.root.rpartition("/")[0]
    return Series(f"{state}/prices/{area.split('/')[-1]}") if area else None

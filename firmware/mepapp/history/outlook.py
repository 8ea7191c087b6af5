"""The prices of the hours ahead."""

from mep.dates import DAY
from mepapp.figures import QUARTER_S
from mepapp.figures.localtime import offset_at
from mepapp.figures.prices import EXACT, Prices

from .series import Series, spot_price

TYPE_CHECKING = False
if TYPE_CHECKING:
    from mepapp.metering.state import Bar

    from . import History


def hourly_prices(history: "History") -> "list[Bar]":
    """The mean prices of import and export in each hour of today and tomorrow."""
    money, state = history.figures.money, history.state
    now, local = state.time(), state.local_time()
    if not money or now is None or local is None or not state.han_active:
        return []
    prices, zone, midnight = Prices(money.settings), state.meter["zone"], local - local % DAY
    folder, first = prices.settings["spot"], midnight - 60 * sum(zone)
    spot = Series(folder) if folder else None
    found: list[Bar] = []
    for utc in range(first, first + 2 * DAY + 3600, 3600):
        start = utc + 60 * offset_at(utc, now, (local - now) // 60, zone)
        if 0 <= start - midnight < 2 * DAY:
            quarters = []
            for index in range(4 if prices.covers(0) else 0):
                price = spot_price(spot, utc // QUARTER_S + index) if spot else 0
                if price is not None:
                    quarters.append(prices.of_quarter(start // 60 + 15 * index, price))
            means = [(sum(way) // 4 + EXACT // 2) // EXACT for way in zip(*quarters)]
            found.append((start, means[0], means[1]) if len(quarters) == 4 else (start, None, None))
    return found

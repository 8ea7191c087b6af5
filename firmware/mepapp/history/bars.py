"""The energy of each hour, day and month, and the price of each hour."""

from mep.dates import DAY, from_seconds, to_seconds
from mepapp.figures import EXPORT, IMPORT, QUARTER_S, used

from .archive import Archive, registers
from .series import Series, spot_price

TYPE_CHECKING = False
if TYPE_CHECKING:
    from mepapp.metering.state import Bar

    from . import History


def bars(history: "History", kind: str) -> "list[Bar]":
    """Oldest first, with None for what is not known. The last is the period that is running."""
    state = history.state
    utc, local = state.time(), state.local_time()
    if utc is None or local is None or not state.han_active:
        return []
    if kind == "prices":
        return _hourly_prices(history, utc, local)
    archive, found = Archive(history), []
    end, offset = state.fresh("totals"), local - utc
    for back in range(-1, 24 if kind == "hours" else 31 if kind == "days" else 12):
        if kind == "hours":
            start = utc - (utc + 60 * state.meter["zone"][0]) % 3600 - 3600 * back
            record = archive.quarter(start // QUARTER_S)
            start += offset
            offset = 60 * record[0] if record else offset  # of the interval that ends there
        else:
            start = local - local % DAY - DAY * back
            if kind == "months":
                year, month = from_seconds(local)[:2]
                year, month = divmod(12 * year + month - 1 - back, 12)
                start = to_seconds(year, month + 1, 1) or 0
            record = archive.midnight(start // DAY)
        if back >= 0:
            energy = used(registers(record), end, state.meter["rollover"])
            found.append((start, energy.get(IMPORT), energy.get(EXPORT)))
            end = registers(record)
        elif record:  # the running period has ended once already, so the clock was set back
            end = {}
    found.reverse()
    return found


def _hourly_prices(history: "History", now: int, local: int) -> "list[Bar]":
    """The mean prices of import and export in each hour of today and tomorrow."""
    from mepapp.figures.localtime import offset_at
    from mepapp.figures.money import EXACT

    money, zone = history.figures.money, history.state.meter["zone"]
    if not money:
        return []
    prices, midnight = money.prices, local - local % DAY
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

"""Spot prices for the demo, shaped like a summer's in central Europe. No market ever had them."""

from random import Random

from mep.dates import DAY
from mepapp.history.series import Series, store_spot_prices

CREDIT = "Made-up prices"

# In hundred-thousandths for a kWh, at each local hour: a dull day's, and what full sun takes off.
_DULL = (
    *(9800, 9100, 8700, 8500, 8600, 9200, 10800, 12100, 11800, 10400, 9500, 9000),
    *(8600, 8300, 8400, 8900, 9700, 11000, 13200, 16400, 19800, 17500, 13400, 11000),
)
_SUN = (
    *(0, 0, 0, 0, 0, 200, 900, 2400, 4800, 7600, 9900, 11900),
    *(14200, 15800, 14900, 12000, 8600, 4900, 1700, 300, 0, 0, 0, 0),
)
_LEAST_SUN = 0.15
_SUN_TODAY_AND_TOMORROW = (1.0, 0.72)
_JITTER = 350
_QUARTER_S = 900


def spot(local: int, today: int) -> int:
    """Of the quarter of an hour that begins then. `today` is the number of the demo's day."""
    day, second = divmod(local, DAY)
    weather = Random(f"weather {day}")
    level, sun = weather.uniform(0.85, 1.15), weather.uniform(_LEAST_SUN, 0.85)
    if 0 <= day - today < len(_SUN_TODAY_AND_TOMORROW):
        level, sun = 1.0, _SUN_TODAY_AND_TOMORROW[day - today]
    hour, past = divmod(second, 3600)
    before, after = (level * _DULL[at % 24] - sun * _SUN[at % 24] for at in (hour, hour + 1))
    jitter = Random(local).uniform(-_JITTER, _JITTER)
    return round(before + (after - before) * past / 3600 + jitter)


def store(series: Series, since: int, now: int, offset_s: int) -> None:
    """From that UTC second until tomorrow has ended. `offset_s` is local time's."""
    today = (now + offset_s) // DAY
    end = (today + 2) * DAY - offset_s
    quarters = range(since // _QUARTER_S, end // _QUARTER_S)
    prices = [spot(quarter * _QUARTER_S + offset_s, today) for quarter in quarters]
    store_spot_prices(series, quarters.start, prices)

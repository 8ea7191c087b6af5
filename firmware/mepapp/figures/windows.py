"""The hours in which a fee or a peak counts, on the meter's local clock.

A window ends with the minute that it opens and closes, a bit for each day of the week from Monday,
and its first and last month and day.
"""

from mep.dates import DAY, from_seconds

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_THURSDAY = 3  # on which 1970 began


def on_day(window: "list[Any]", day: int) -> bool:
    days, first, last = window[-3:]
    date = list(from_seconds(day * DAY)[1:3])
    in_season = first <= date <= last if first <= last else not last < date < first
    return bool(in_season and days >> (day + _THURSDAY) % 7 & 1)


def at_minute(window: "list[Any]", minute: int) -> bool:
    start, end = window[-5], window[-4]
    return bool(start <= minute < end if start <= end else not end <= minute < start)

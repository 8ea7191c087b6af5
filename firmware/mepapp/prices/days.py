"""A service's days, and how to ask for one."""

from mep.dates import DAY, iso
from mepapp.figures.seasons import offset_at

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def midnight(zone: int, day: int) -> int:
    """In UTC, where the clocks change as in the EU. Days count from 1970."""
    start = day * DAY - 60 * zone
    return day * DAY - 60 * offset_at(start, 0, zone, [zone, 60])


def path_for(source: "dict[str, Any]", area: str, currency: str, day: int) -> str:
    date = iso(day * DAY)[:10]
    path: str = source["path"].format(
        area=area,
        currency=currency,
        date=date,
        next_date=iso((day + 1) * DAY)[:10],
        year=date[:4],
        month_day=date[5:],
        start=midnight(source["zone"], day),
        end=midnight(source["zone"], day + 1),
    )
    return path

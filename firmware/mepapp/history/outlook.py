"""The price of each hour of today and tomorrow."""

from mep.dates import DAY
from mepapp.figures.cost import per_kwh
from mepapp.figures.seasons import offset_at

from .pricing import Extras

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from mepapp.metering.state import Bar, State


def hours(place: "dict[str, Any]", state: "State") -> "list[Bar]":
    """Each one's local start, and the mean price of import and export, if that is known."""
    now, local, zone = state.time() or 0, state.local_time() or 0, state.meter["zone"]
    midnight, extras, bars = local - local % DAY, Extras(place), []
    first = midnight - 60 * sum(zone)
    for start in range(first, first + 2 * DAY + 3600, 3600) if place["prices"]["import"] else ():
        offset = offset_at(start, now, (local - now) // 60, zone)
        if 0 <= start + 60 * offset - midnight < 2 * DAY:
            quarters = range(start // 900, start // 900 + 4)
            found: Any = [per_kwh(place["prices"], 0, extras.at(each, offset)) for each in quarters]
            means = [sum(way) // 4 for way in zip(*found)] if all(found) else [None, None]
            bars.append((start + 60 * offset, means[0], means[1]))
    return bars

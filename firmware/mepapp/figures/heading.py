"""Where the running period of a capacity tariff is heading."""

from mep.dates import DAY

from .registers import used

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from mepapp.metering.state import State

    Values = dict[str, Any]

_LAST_SECONDS = 30  # of a period, in which the watts that are left mean little


def add(peak: "Values", state: "State", values: "Values") -> None:
    """The mean that the running period will have at this power, and the watts that are left."""
    book, period_s = state.book, 60 * peak["minutes"]
    utc, local = state.time() or 0, state.local_time() or 0
    elapsed = local % period_s
    start, watts = (utc - elapsed) // 900, state.fresh("power").get("power_import_w")
    if book.get("turn", (0,))[0] == start and book.get("start", (0,))[0] != start:
        book["start"] = book["turn"][:2]
    quarter, register = book.get("start", (0, None))
    name = "energy_import_wh"
    wh = used({name: register or 0}, state.fresh("totals"), state.meter["rollover"]).get(name)
    if quarter != start or register is None or wh is None or watts is None:
        return
    left_s = period_s - elapsed + state.age_ms("totals") // 1000
    values["power_import_heading_w"] = (3600 * wh + watts * left_s) // period_s
    day, *peaks = book.get("peaks", (0,))
    kind = int(peak["windowed"])
    highest = values.get("power_import_peak_window_w" if kind else "power_import_peak_month_w")
    if peak["days"] > 1:
        highest = peaks[kind][2] if day == local // DAY and peaks[kind] else None
    if kind:
        from .windows import at_minute, on_day

        day, second = divmod(local - elapsed, DAY)
        if not (on_day(peak["window"], day) and at_minute(peak["window"], second // 60)):
            return
    if highest is not None:
        room = highest * period_s - 3600 * wh
        values["power_import_left_w"] = room // max(left_s, _LAST_SECONDS) - watts

"""The figures that only move with the totals. A tight heap holds this code just for that moment."""

from mep.dates import DAY

from .days import Days
from .registers import used

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from mepapp.metering.state import State
    from mepapp.platform.storage import Store

    Values = dict[str, Any]

_LATEST_TURN_S = 15  # totals that were read later than this do not stand for the quarter's start
_LAST_SECONDS = 30  # of a period, in which the watts that are left mean little


def update(
    peak: "Values", state: "State", store: "Callable[[], Store]", days: "Values", values: "Values"
) -> "tuple[dict[str, int], dict[str, int]]":
    """Add them to `values`. Returns today's and yesterday's energy, by register."""
    registers = dict(state.fresh("totals"))
    for part in range(8):
        registers.update(state.fresh(f"tariffs {part}"))
    for name in list(registers):
        if not name.startswith(("energy_import", "energy_export")):
            del registers[name]
    age_s = state.age_ms("totals") // 1000
    found = Days(store, days).update(state.meter, (state.local_time() or 0) - age_s, registers)
    for day, energy in zip(("today", "yesterday"), found):
        for way in ("import", "export"):
            if f"energy_{way}_wh" in energy:
                values[f"energy_{way}_{day}_wh"] = energy[f"energy_{way}_wh"]
    quarter, second = divmod((state.time() or 0) - age_s, 900)
    if second <= _LATEST_TURN_S and registers and state.book.get("turn", (0,))[0] != quarter:
        taken, given = registers.get("energy_import_wh"), registers.get("energy_export_wh")
        state.book["turn"] = quarter, taken, given
    _add_the_heading(peak, state, values)
    return found


def _add_the_heading(peak: "Values", state: "State", values: "Values") -> None:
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

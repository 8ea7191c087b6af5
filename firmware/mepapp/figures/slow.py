"""The figures that only move with the totals. A tight heap holds this code just for that moment."""

from .days import Days

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from mepapp.metering.state import State
    from mepapp.platform.storage import Store

    Values = dict[str, Any]

_LATEST_TURN_S = 15  # totals that were read later than this do not stand for the quarter's start


def update(
    state: "State", store: "Callable[[], Store]", days: "Values", values: "Values"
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
    if found[1]:
        state.book["days"] = days
    for day, energy in zip(("today", "yesterday"), found):
        for way in ("import", "export"):
            if f"energy_{way}_wh" in energy:
                values[f"energy_{way}_{day}_wh"] = energy[f"energy_{way}_wh"]
    quarter, second = divmod((state.time() or 0) - age_s, 900)
    if second <= _LATEST_TURN_S and registers and state.book.get("turn", (0,))[0] != quarter:
        taken, given = registers.get("energy_import_wh"), registers.get("energy_export_wh")
        state.book["turn"] = quarter, taken, given
    return found

"""The month's peaks, at any time and within the peak hours, as they are kept across restarts."""

from mep.dates import DAY, from_seconds

from .registers import identity
from .windows import at_minute, on_day

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from mepapp.metering.state import State
    from mepapp.platform.storage import Store

_KINDS = ("month", "window")


def update(
    settings: "dict[str, Any]",
    state: "State",
    store: "Callable[[], Store]",
    ended: "tuple[int, int, int] | None",
) -> "dict[str, Any]":
    """Their values for the reading. The history's book has them, once it has been filled.

    Where it cannot, `ended` is a quarter that we saw: its mean import, and its local and UTC start.
    """
    local, usual = state.local_time() or 0, (settings["minutes"], settings["days"]) == (15, 1)
    if not (usual or (settings["history"] and "profile" in state.meter)):
        return {}  # nothing would keep the saved ones up
    name = "peaks" if usual else f"peaks-{settings['minutes']}-{settings['days']}"
    month, serial = list(from_seconds(local)[:2]), identity(state.meter)
    # Each peak is its watts, and the UTC start of its highest period.
    blank = {"version": 1, "serial": "", "in": month, "month": [], "window": []}
    blank["hours"] = window = settings["window"]
    before = store().load(name, blank, _sound)
    ours = before["in"] == month and before["serial"] in (serial, "")  # 0.1.0 named no meter
    saved = dict(before if ours else blank, serial=serial)
    if saved["hours"] != window:
        saved["hours"], saved["window"] = window, []
    day, *found = state.book.get("peaks", (0,))
    if day != local // DAY:
        found = []
    if usual and ended and not found and list(from_seconds(ended[1])[:2]) == month:
        day, second = divmod(ended[1], DAY)
        peak = [ended[0], ended[2]]
        found = [peak, on_day(window, day) and at_minute(window, second // 60) and peak]
    for kind, peak in zip(_KINDS, found):
        if peak and not (usual and saved[kind] and saved[kind][0] >= peak[0]):
            saved[kind] = list(peak[:2])
    if saved != before and saved["month"]:
        store().save(name, saved)
    return {
        f"power_import_peak_{kind}_{unit}": value
        for kind in _KINDS
        for unit, value in zip(("w", "time"), saved[kind])
    }


def _sound(saved: "dict[str, Any]") -> bool:
    return all(list(map(type, saved[kind])) in ([], [int, int]) for kind in _KINDS)

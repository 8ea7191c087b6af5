"""The figures that outlast a restart: the registers at midnight, and the month's peaks.

A wrong clock must not wipe them. So a day or month that is left out of turn is set aside, and is
taken up again if the clock comes back to it.
"""

from mep.dates import DAY, from_seconds

from .localtime import in_window

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, TypedDict

    from mepapp.plan import Meter
    from mepapp.platform.storage import Store
    from mepapp.settings.parts import PeakSettings

    from .heading import Heading

    class Midnights(TypedDict):
        """The registers at the start of a day and of the one before. They are empty if unknown."""

        version: int
        serial: str
        day: int
        today: dict[str, int]
        yesterday: dict[str, int]


LATEST_START_S = 120  # registers read later than this after midnight do not stand for it
_KINDS = ("month", "window")


def begin_day(
    store: "Store",
    last: "Midnights | None",
    meter: "Meter",
    local: int,
    registers: "dict[str, int]",
) -> "Midnights":
    """`local` is when the registers were read, on the meter's local clock."""
    names, (day, second) = meter["names"], divmod(local, DAY)
    serial = names.get("meter_serial") or " ".join(sorted(names.values()))
    last = last or _load_midnights(store, "days")
    set_back = day == last["day"] - 1 and second >= DAY - 3600  # as daylight saving ends
    if last["serial"] == serial and (day == last["day"] or set_back):
        return last
    if last["day"] and not 0 <= day - last["day"] <= 1:
        aside = _load_midnights(store, "days-aside")
        returned = 0 <= day - aside["day"] <= 1
        store.save("days-aside", {"version": 1} if returned else dict(last))
        last = aside
    if (last["serial"], last["day"]) != (serial, day):
        follows = (last["serial"], last["day"]) == (serial, day - 1)
        last["yesterday"] = last["today"] if follows else {}
        last["today"] = registers if second <= LATEST_START_S else {}
        last["serial"], last["day"] = serial, day
    store.save("days", dict(last))
    return last


def month_peaks(
    store: "Store",
    settings: "PeakSettings",
    local: int,
    heading: "Heading | None",
    ended: "tuple[int, int, int] | None",
) -> "dict[str, int]":
    """Their values for the reading. The history gives them to `heading` once it has been filled.

    Where it cannot, `ended` is a quarter that we saw: its mean import, and its local and UTC start.
    """
    usual, window = (settings["minutes"], settings["days"]) == (15, 1), settings["window"]
    if not (usual or (heading and heading.has_history)):
        return {}  # nothing would keep the saved ones up
    name = "peaks" if usual else f"peaks-{settings['minutes']}-{settings['days']}"
    month = list(from_seconds(local)[:2])
    # Each peak is its watts, and the UTC start of its highest period.
    blank = {"version": 1, "serial": "", "in": month, "month": [], "window": [], "hours": window}
    before = store.load(name, blank, _has_peaks)
    saved, returned = dict(before), False
    if saved["in"] != month:
        saved = store.load(name + "-aside", blank, _has_peaks)
        returned = saved["in"] == month and bool(saved["month"])
        saved = saved if returned else blank
    if saved["hours"] != window:
        saved["hours"], saved["window"] = window, []
    found: list[list[int]] = [[], []]
    if heading and heading.day == local // DAY:
        found = [[peak.watts, peak.start] if peak else [] for peak in heading.peaks]
    elif usual and ended and list(from_seconds(ended[1])[:2]) == month:
        found[0] = [ended[0], ended[2]]
        found[1] = found[0] if in_window(window, ended[1]) else []
    for kind, new in zip(_KINDS, found):
        if new and not (usual and saved[kind] and saved[kind][0] >= new[0]):
            saved[kind] = new
    if saved != before and saved["month"]:
        if before["in"] != month:
            store.save(name + "-aside", {"version": 1} if returned else before)
        store.save(name, saved)
    return {
        f"power_import_peak_{kind}_{unit}": value
        for kind in _KINDS
        for unit, value in zip(("w", "time"), saved[kind])
    }


def _load_midnights(store: "Store", name: str) -> "Midnights":
    blank = {"version": 1, "serial": "", "day": 0, "today": {}, "yesterday": {}}
    saved: Midnights = store.load(name, blank, _has_registers)  # type: ignore[assignment]
    return saved


def _has_registers(saved: "Midnights") -> bool:
    registers = list(saved["today"].values()) + list(saved["yesterday"].values())
    return set(map(type, registers)) <= {int}


def _has_peaks(saved: "dict[str, Any]") -> bool:
    return all(list(map(type, saved[kind])) in ([], [int, int]) for kind in _KINDS)

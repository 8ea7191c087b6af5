"""The step that finds the month's peaks in the history. `rounds` says what a step is."""

from mepapp.figures.windows import at_minute, on_day

from .series import DAY_MINUTES, QUARTER
from .walking import intervals

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from mepapp.metering.state import State

    Work = dict[str, Any]


def day(work: "Work", state: "State", _: object, number: int, today: int, earlier: "Any") -> None:
    """`earlier` has the highest days before this one: at any time, and within the window."""
    peak, book = work["peak"], state.book
    period, count, counts = peak["minutes"], peak["days"], on_day(peak["window"], number)
    best: list[Any] = [None, None]
    start = summed = wh = ends = 0
    for first, minute, minutes, taken, _given, mark in intervals(work, state, number):
        if minute % period == 0:
            start, summed, wh = first, 0, 0
        if taken is not None and first == start + summed // QUARTER:
            summed, wh = summed + minutes, wh + taken
            inside = counts and at_minute(peak["window"], minute - minute % period)
            for kind in range(1 + inside) if summed == period else ():
                best[kind] = max(best[kind] or (0, 0), (wh * 60 // period, start))
        ends = minute + minutes
        if number == today and ends % period == 0 and minutes <= period:
            book["start"] = first + minutes // QUARTER, mark[1]
    tops = [sorted(days + [new] * bool(new))[-count:] for days, new in zip(earlier, best)]
    if number < today:
        if ends == DAY_MINUTES or number + 1 < today:  # or its last interval may be yet to come
            work["highest"] = number + 1, tops
        work["steps"].append(("peaking.day", ((),), number + 1, today, tops))
    elif tops[0]:
        book["peaks"] = (today, _peak(tops[0], best[0], count), _peak(tops[1], best[1], count))


def _peak(days: "list[Any]", today: "Any", count: int) -> "tuple[int, int, int] | None":
    """Their mean, when the highest began, and the watts above which today would raise the mean."""
    if not days:
        return None
    mean = (sum([watts for watts, _ in days]) + len(days) // 2) // len(days)
    bar = today[0] if today in days else days[0][0] if len(days) == count else mean
    return mean, 900 * days[-1][1], bar

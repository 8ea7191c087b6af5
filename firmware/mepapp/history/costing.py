"""The step that sums a day's extras, interval by interval. `rounds` says what a step is."""

from .pricing import Extras
from .series import DAY_MINUTES, QUARTER, by_day, registers
from .walking import intervals

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from mepapp.metering.state import State

    Work = dict[str, Any]

_GAP = "the history of that day has a gap, or intervals of over an hour"


def day(work: "Work", state: "State", _: object, number: int) -> None:
    """Put in the book: Wh times the extra for each way.

    For a day that has not ended, the quarter reached and its registers follow.
    """
    sums, today = state.book.setdefault("sums", {}), (state.local_time() or 0) // (60 * DAY_MINUTES)
    found = _summed(work, state, number, number < today)
    for old in [each for each in sums if each < today - 1]:
        del sums[old]
    sums[number] = found


def _summed(work: "Work", state: "State", number: int, whole: bool) -> "Any":
    """Or else why there is no sum."""
    last = by_day(work, "days").get(number)
    if not last or last[1] is None:
        return "the registers at midnight are not known"
    if last[2] is None and work["prices"]["spot"]:
        return "the history has no export, which earns the spot price"
    extras, reached = Extras(work), (number * DAY_MINUTES - last[0]) // QUARTER
    paid = earned = ends = 0
    for first, minute, minutes, taken, given, last in intervals(work, state, number):
        given = given if work["prices"]["spot"] else 0  # export has no other extra
        if first != reached or taken is None or given is None:
            return _GAP
        reached, ends, sums = first + minutes // QUARTER, minute + minutes, [0, 0]
        for quarter in range(first, reached) if taken or given else ():
            extra = extras.at(quarter, last[0])
            if not extra:
                return f"there is no spot price for {minute // 60:02}:{minute % 60:02}"
            sums[0], sums[1] = sums[0] + extra[0], sums[1] + extra[1]
        paid += taken * sums[0] // (reached - first)
        earned += given * sums[1] // (reached - first)
    if whole:
        return (paid, earned) if ends == DAY_MINUTES else _GAP
    return paid, earned, reached, registers(last)

"""The steps that say what is to be worked out from the history. The book gets:

extras: the part of the price that moves, for each quarter around now.
sums: for today and yesterday, what `costing` makes of them.
month: today's number, and the cost of the month's days before it.
peaks: today's number, and what `peaking` makes of the month, at any time and within the window.
start: the quarter at which the running peak period began, and the import register then.

The figures add `turn`: the last quarter whose start they saw, and both registers then. They also
add `days`: their record of the last two midnights, which has the registers of each tariff.
"""

from mep.dates import DAY, from_seconds

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from mepapp.metering.state import State

    Work = dict[str, Any]

_A_TURN = ((),)  # as a step's reads, for one that takes a while or writes


def _days(state: "State") -> "tuple[int, int]":
    """The month's first, and today."""
    local = state.local_time() or 0
    return local // DAY - from_seconds(local)[2] + 1, local // DAY


def anew(work: "Work", state: "State", _: object, filled: bool) -> None:
    """After older intervals or prices have been stored. `filled` says that all intervals are."""
    work["filled"] = filled = filled or work.get("filled", False)
    work["spot_changes"], work["highest"] = state.spot_changes, (0, None)
    first, today = _days(state)
    if filled and work["prices"]["import"]:
        work["steps"].append(("ledger.month", (), first, today, 0))
    work["closed"] = 0
    latest(work, state, None)


def latest(work: "Work", state: "State", _: object) -> None:
    """After the last intervals have been stored. The step that is pushed last comes first."""
    prices, steps, (first, today) = work["prices"], work["steps"], _days(state)
    if (
        work["peak"]["history"]
        and work.get("filled")
        and work["minutes"] <= work["peak"]["minutes"]
    ):
        day, highest = work["highest"]
        day, highest = (day, highest) if first < day <= today else (first, [[], []])
        steps.append(("peaking.day", _A_TURN, day, today, highest))
    if prices["import"] and work.get("closed") != today:
        if state.book.get("month", (0,))[0] == today:
            work["closed"] = today
        steps.append(("ledger.month", (), first, today, today))
        cost(work, state, None, today - 1)
    if prices["spot"] or prices["fees"]:
        steps += [("costing.day", _A_TURN, today), ("pricing.around_now", ())]


def cost(work: "Work", state: "State", _: object, day: int) -> None:
    """Of a day that has ended."""
    work["steps"].append(("ledger.close", _A_TURN, day))
    if work["prices"]["spot"] or work["prices"]["fees"]:
        work["steps"].append(("costing.day", _A_TURN, day))

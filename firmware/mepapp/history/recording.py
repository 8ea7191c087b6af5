"""The step that stores the totals, for a meter that has no load profile."""

from .series import DAY_MINUTES, QUARTER, days_and_quarters

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from mepapp.metering.state import State

    Work = dict[str, Any]


def turn(work: "Work", state: "State", _: object) -> None:
    """As they were read in the first seconds of this quarter of an hour."""
    quarter, taken, given = state.book.get("turn", (0, None, None))
    days, quarters = days_and_quarters(work)
    time = (state.time() or 0) - state.clock.now() // 1000
    back = (work.get("time", time) - time) // 60
    if back > 0:  # the clock was set back, so one quarter would get the energy of a longer time
        work["steps"].append(("mending.void", (), work["now"], work["now"] + back))
    elif quarter and not quarters.get(quarter):
        offset, before = state.fresh("time")["utc_offset_min"], work.get("offset")
        work["offset"] = offset  # a mark has that of the interval which ends at it
        mark = offset if before is None else before, taken, given
        quarters.put({quarter: mark})
        day, minute = divmod(quarter * QUARTER + mark[0], DAY_MINUTES)
        if not minute:
            days.put({day: mark})
    work["time"] = time

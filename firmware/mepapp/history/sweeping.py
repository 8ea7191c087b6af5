"""The steps that walk the load profile's blocks, and find the intervals that the archive lacks.

`rounds` says what a step is.
"""

from mep.decoding import TIME_AT
from mep.history.intervals import decode_header, decode_status

from .series import DAY_MINUTES, QUARTER, days_and_quarters

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from mepapp.metering.state import State

    from .series import Series

    Work = dict[str, Any]
    Interval = tuple[int, int]  # its end, and its offset in the table

_LONGEST_FRAME = 240  # short enough to share a polling cycle with BT28
_CLOCK_SLACK = 10  # minutes: the most that the utility moves the clock in the ordinary way
_LONGEST_GAP = 144_000  # minutes


def start(work: "Work", state: "State", replies: "list[bytes]", since: int, quarters: bool) -> None:
    """Every block since the last sweep is looked at, since any may hide a change of the clock."""
    shape = state.meter["profile"]
    oldest, newest, place, _ = decode_status(replies[0], shape["blocks"], shape["count"])
    seen = work["block"] or newest
    _enter(work, state, newest, None, (since, quarters, oldest, seen, place - newest))
    work["block"] = newest


def _enter(
    work: "Work", state: "State", number: int, later: "Interval | None", sweep: "Any"
) -> None:
    since, _, oldest, seen, shift = sweep
    shape = state.meter["profile"]
    if number < oldest or (later and later[0] <= since and number < seen):
        work["steps"].append(("storing.midnights", ()))
    else:
        offset = (number + shift) % shape["blocks"] * shape["block"]
        read = shape["table"], offset, shape["header"]
        work["steps"].append(
            ("sweeping.block", (read,), number, offset + shape["header"], later, sweep)
        )


def block(
    work: "Work",
    state: "State",
    replies: "list[bytes]",
    number: int,
    offset: int,
    later: "Interval | None",
    sweep: "Any",
) -> None:
    """`later` is the interval that was logged next after this block's."""
    shape, (since, quarters), archive = state.meter["profile"], sweep[:2], days_and_quarters(work)
    step, size, last = shape["minutes"], shape["record"], shape["count"]
    begins, marks, _ = decode_header(replies[0], shape["marks"], last, 60 * step)
    steps: list[Any] = []

    def fetch(name: str, ends: range, count: int, *offsets: int) -> None:
        reads = [(shape["table"], at, count * size) for at in offsets] + [shape["status"]]
        steps.append((name, reads, number, ends))

    while marks:  # a run of intervals at a time, from `first` up to `last`
        while not marks >> last - 1:
            last -= 1
        first = last - 1
        while first and marks >> first - 1 & 1 and (last - first) * size < _LONGEST_FRAME:
            first -= 1
        marks &= (1 << first) - 1
        ends = range(begins // 60 + (first + 1) * step, begins // 60 + last * step + 1, step)
        end, end_at = ends[-1], offset + (last - 1) * size
        if not later:
            work.update(latest=end, due=end - end % QUARTER + max(step, QUARTER))
            if end > work["now"] + _CLOCK_SLACK:  # our time may be a minute old
                steps.append(("mending.future", (TIME_AT,), end))
        elif end >= later[0]:
            fetch("mending.repeat", range(later[0], end + 1), 1, end_at)
        else:
            gap = range(max(end + step, later[0] - _LONGEST_GAP), later[0], step)
            if _lacks(archive, state, gap, quarters):
                fetch("mending.gap", gap, 1, later[1], end_at)
        later = ends[0], offset + first * size
        if end >= since and _lacks(archive, state, ends, quarters):
            fetch("storing.run", ends, len(ends), later[1])
    _enter(work, state, number - 1, later, sweep)
    work["steps"].extend(reversed(steps))


def _lacks(archive: "tuple[Series, Series]", state: "State", ends: range, quarters: bool) -> bool:
    zone, saving = state.meter["zone"]
    for end in ends:
        if quarters and end % QUARTER == 0 and not archive[1].get(end // QUARTER):
            return True
        for local in (end + zone, end + zone + saving):  # only the interval can say which
            if local % DAY_MINUTES == 0 and not archive[0].get(local // DAY_MINUTES):
                return True
    return False

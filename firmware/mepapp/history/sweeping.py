"""The steps that walk the load profile's blocks, and find the intervals that the archive lacks.

A step is its function's name, the reads that it needs, and more arguments. The function is given
the work, the state and the replies, and may push further steps: the last one pushed is the next.
The work has:

    folder, limited, recall: as `backfill` was given them.
    steps: the stack.
    now, begun, looked, due: the time, and when we last began a round, last looked for new
        intervals, and expect the next.
    latest, block: the end of the meter's last interval and its last block, as far as we have seen.
    urgent: whether frames go at once, and do not wait for the read budget.
"""

from mep.decoding import TIME_AT
from mep.history.intervals import decode_header, decode_status
from mepapp.platform.storage import Store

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
# How far back, in minutes.
_RECENT = 1500
_MIDNIGHTS = 3000
_QUARTERS = 90_720  # 63 days
_LONGEST_GAP = 144_000


def begin(work: "Work", state: "State", _: object) -> None:
    """What the owner looks at first comes first, and at once. The rest keeps to the budget."""
    saved, now = (
        Store(work["folder"]).load("filled", {"version": 1, "until": 0, "block": 0}),
        work["now"],
    )
    work.update(begun=now, looked=now, latest=now, due=0, urgent=True)
    work.setdefault("block", saved["block"])
    since, steps = min(saved["until"], now) - 60, work["steps"]
    steps.append(("finish", ()))
    if since < now - _RECENT:
        _sweep(work, state, max(since, work["limited"] and now - _QUARTERS), True)
        _sweep(work, state, since, False)
    steps.append(("calm_down", ()))
    _sweep(work, state, max(since, now - _RECENT), True)
    _sweep(work, state, max(since, now - _MIDNIGHTS), False)


def keep_up(work: "Work", state: "State", _: object) -> None:
    work["looked"] = work["now"]
    _sweep(work, state, min(work["latest"], work["now"]) - 1, True)


def calm_down(work: "Work", *_: object) -> None:
    work["urgent"] = False


def finish(work: "Work", *_: object) -> None:
    saved = {"version": 1, "until": work["begun"], "block": work["block"]}
    Store(work["folder"]).save("filled", saved)


def _sweep(work: "Work", state: "State", since: int, quarters: bool) -> None:
    """Store what we lack back to that time: every quarter of an hour, or only midnights."""
    shape = state.meter["profile"]
    work["steps"].append(("start", (shape["status"],), max(since, shape["since"]), quarters))


def start(work: "Work", state: "State", replies: "list[bytes]", since: int, quarters: bool) -> None:
    """Every block since the last sweep is looked at, since any may hide a change of the clock."""
    shape = state.meter["profile"]
    oldest, newest, place, _ = decode_status(replies[0], shape["blocks"], shape["count"])
    seen, work["block"] = work["block"] or newest, newest
    _enter(work, state, newest, None, (since, quarters, oldest, seen, place - newest))


def _enter(
    work: "Work", state: "State", number: int, later: "Interval | None", sweep: "Any"
) -> None:
    since, _, oldest, seen, shift = sweep
    shape = state.meter["profile"]
    if number < oldest or (later and later[0] <= since and number < seen):
        work["steps"].append(("store_midnights", ()))
    else:
        offset = (number + shift) % shape["blocks"] * shape["block"]
        read = shape["table"], offset, shape["header"]
        work["steps"].append(("block", (read,), number, offset + shape["header"], later, sweep))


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
                steps.append(("store_the_future", (TIME_AT,), end))
        elif end >= later[0]:
            fetch("store_a_repeat", range(later[0], end + 1), 1, end_at)
        else:
            gap = range(max(end + step, later[0] - _LONGEST_GAP), later[0], step)
            if _lacks(archive, state, gap, quarters):
                fetch("store_a_gap", gap, 1, later[1], end_at)
        later = ends[0], offset + first * size
        if end >= since and _lacks(archive, state, ends, quarters):
            fetch("store_a_run", ends, len(ends), later[1])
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

"""The steps that decide how far back to look, and in which order.

A step is a function's name, the reads that it needs, and more arguments. The function is given
the work, the state and the replies, and may push further steps: the last one pushed is the next.
The work has:

    folder, limited, recall, prices, peak: as `backfill` was given them.
    minutes: the longest that a stored interval is.
    steps: the stack.
    now, begun, looked, due: the time, and when we last began a round, last looked for new
        intervals, and expect the next.
    latest, block: the end of the meter's last interval and its last block, as far as we have seen.
    offset, time: what `recording` last saw of the meter's zone, and of its clock against ours.
    urgent: whether frames go at once, and do not wait for the read budget.
"""

from mepapp.platform.storage import Store

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from mepapp.metering.state import State

    Work = dict[str, Any]

_QUARTER = 15
# How far back, in minutes.
_RECENT = 1500
_MIDNIGHTS = 3000
_QUARTERS = 90_720  # 63 days


def begin(work: "Work", state: "State", _: object) -> None:
    """What the owner looks at first comes first, and at once. The rest keeps to the budget."""
    now, shape = work["now"], state.meter["profile"]
    saved = Store(work["folder"]).load("filled", {"version": 1, "until": 0, "block": 0})
    work.update(begun=now, looked=now, latest=now, due=0, urgent=True, minutes=_QUARTER)
    state.book["store"] = work
    if isinstance(shape, str):  # which says why there is none
        work["steps"] += [("rounds.calm_down", ()), ("reckoning.anew", (), True)]
        work["steps"].append(("rounds.keep_up", ()))
        return
    # Only an interval that ends on a quarter of an hour is stored.
    work["minutes"] = 60 if 30 % shape["minutes"] else 30 if 15 % shape["minutes"] else _QUARTER
    work.setdefault("block", saved["block"])
    since, steps = min(saved["until"], now) - 60, work["steps"]
    filling = since < now - _RECENT
    if filling:
        steps += [("reckoning.anew", (), True), ("rounds.finish", ())]
        _sweep(work, state, max(since, work["limited"] and now - _QUARTERS), True)
        _sweep(work, state, since, False)
    steps += [("rounds.calm_down", ()), ("reckoning.anew", (), not filling)]
    if not filling:
        steps.append(("rounds.finish", ()))
    _sweep(work, state, max(since, now - _RECENT), True)
    _sweep(work, state, max(since, now - _MIDNIGHTS), False)


def keep_up(work: "Work", state: "State", _: object) -> None:
    now, steps = work["now"], work["steps"]
    work["looked"] = now
    steps += [("rounds.calm_down", ())] * (not work["urgent"]) + [("reckoning.latest", ())]
    if isinstance(state.meter["profile"], str):
        work["due"] = now - now % _QUARTER + _QUARTER
        steps += [("storing.midnights", ()), ("recording.turn", ((),))]
    else:
        _sweep(work, state, min(work["latest"], now) - 1, True)
    work["urgent"] = True  # last, since a step that runs out of memory is taken again


def calm_down(work: "Work", *_: object) -> None:
    work["urgent"] = False


def finish(work: "Work", *_: object) -> None:
    saved = {"version": 1, "until": work["begun"], "block": work["block"]}
    Store(work["folder"]).save("filled", saved)


def _sweep(work: "Work", state: "State", since: int, quarters: bool) -> None:
    """Store what we lack back to that time: every quarter of an hour, or only midnights."""
    shape = state.meter["profile"]
    work["steps"].append(
        ("sweeping.start", (shape["status"],), max(since, shape["since"]), quarters)
    )

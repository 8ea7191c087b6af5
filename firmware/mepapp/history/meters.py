"""The chain of meters, along which the history carries on when one is replaced.

Each meter keeps its own files. The earlier ones' registers are shifted as they are read, so that
the last of each equals the first of the next.
"""

import os

from mepapp.figures import EXPORT, IMPORT
from mepapp.metering import Stale

from . import DAY_MINUTES, EARLIEST, QUARTER
from .series import PAGE, Series

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from mepapp.metering.state import EarlierMeter

    from . import History
    from .series import Record


def link_meters(history: "History") -> None:
    """A new meter is entered at once, and joined to the last when its own records are stored."""
    store, now = history.figures.store(), history.now() // QUARTER
    chain = store.load("meters", {"version": 1, "folder": "", "earlier": [], "joined": True})
    earlier: list[EarlierMeter] = chain["earlier"]
    folder = f"{history.root}/{chain['folder']}/quarters"
    since = earlier[-1]["quarter"] if earlier else 0
    first = None if chain["joined"] else _find(folder, since, now, False)
    totals = history.state.fresh("totals")
    if first:
        _shift(earlier, first[1][1:], 1)
    elif not history.new_meter:
        if IMPORT not in totals:
            raise Stale
        _shift(earlier, (totals[IMPORT], totals.get(EXPORT)), 1)
    if not history.new_meter:
        chain["joined"] = True
    elif last := chain["folder"] and _find(folder, since, now, True):
        quarter, record = last
        day = (QUARTER * quarter + record[0]) // DAY_MINUTES
        earlier.append({"folder": chain["folder"], "quarter": quarter, "day": day, "shift": [0, 0]})
        _shift(earlier, record[1:], -1)
        chain["joined"] = False
    elif earlier and chain["joined"]:  # the last meter stored nothing, so go on from the one before
        meter = earlier[-1]
        last = _find(f"{history.root}/{meter['folder']}/quarters", 0, meter["quarter"], True)
        if last:
            _shift(earlier, meter["shift"], -1)
            _shift(earlier, last[1][1:], -1)
        else:
            earlier.clear()
        chain["joined"] = not earlier
    chain["folder"] = history.meter["folder"]
    if not store.save("meters", chain):
        raise OSError
    history.new_meter, history.joined = False, chain["joined"]
    history.earlier = earlier if history.joined else []
    if earlier:
        history.since = max(history.since, QUARTER * earlier[-1]["quarter"])
        for sweep in history.sweeps:
            sweep["since"] = max(sweep["since"], history.since)
    if history.earlier:
        history.swept = EARLIEST


def _shift(meters: "list[EarlierMeter]", registers: "Sequence[int | None]", sign: int) -> None:
    for meter in meters:
        meter["shift"] = [by + sign * (wh or 0) for by, wh in zip(meter["shift"], registers)]


def _find(folder: str, since: int, until: int, last: bool) -> "tuple[int, Record] | None":
    """The first or last record with registers after one quarter, and up to another."""
    try:
        pages = [int(name) for name in os.listdir(folder) if name.isdigit()]
    except OSError:
        return None
    series = Series(folder)
    for page in sorted(pages, reverse=last):
        numbers = range(max(page * PAGE, since + 1), min((page + 1) * PAGE, until + 1))
        for number in numbers[::-1] if last else numbers:
            if (record := series.get(number)) and record[1] is not None:
                return number, record
    return None

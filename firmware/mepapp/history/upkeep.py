"""Checking the stored files, planning what to fetch, and removing what is too old for a board."""

import os

from mep.dates import iso
from mepapp.platform.storage import Store

from . import DAY_MINUTES, EARLIEST, QUARTER, TRIAL
from .series import PAGE, RECORD_SIZE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from . import History

# How far back the sweeps go, in minutes.
_RECENT_QUARTERS = 1500
_RECENT_MIDNIGHTS = 3000
_BOARD_QUARTERS = 63 * DAY_MINUTES
_COSTS_DAYS = 100  # that are looked over at a start
_SAVE_MINUTES = 720
_TOLD_MINUTES = 31 * DAY_MINUTES  # for which the status tells of an event
# How many files a board keeps.
_QUARTER_PAGES = 20  # at least 66 days
_DAY_PAGES = 12  # at least ten years
_SPOT_PAGES = 11  # at least 70 days


def check(history: "History") -> None:
    """Before each interval is stored. What the owner looks at first is fetched at once."""
    now, meter = history.now(), history.state.meter
    folder = f"{history.root}/{meter['folder']}"
    filled = Store(folder).load("filled", {"version": 1, "until": 0, "block": 0})
    if history.meter is not meter:
        _open(history, folder, filled["block"])
    history.looked, history.spot_changes = now, history.state.spot_changes
    history.notes.pop("plots", None)
    if isinstance(meter["profile"], str):  # which says why there is none
        history.notes["plots"] = meter["profile"]
    ahead = _clock(history)["ahead"]
    history.needs_repair = history.needs_repair or bool(ahead and now < ahead[1])
    if history.sweeps or history.needs_tidying:  # the last round is still under way
        since = min(history.latest, now) - 1
        history.sweeps.insert(0, {"since": since, "quarters": True, "urgent": True})
        return
    sizes = Store(folder).load("sizes", {"version": 1, "until": 0, "bytes": 1})
    since = min(filled["until"], now) - 60
    damaged = stored_bytes(folder, sizes["until"]) < sizes["bytes"]
    if damaged or filled["until"] > now + DAY_MINUTES:  # or a wrong clock wrote that
        since = 0
    since, history.began = max(since, history.since), now
    sweeps = [(now - _RECENT_QUARTERS, True, True)]
    if since < now - _RECENT_QUARTERS:
        oldest = now - _BOARD_QUARTERS if history.place["limited"] else 0
        sweeps.insert(0, (now - _RECENT_MIDNIGHTS, False, True))
        sweeps += [(0, False, False), (oldest, True, False)]
        history.filled = False
    history.needs_tidying = damaged or not history.filled or now % 60 < QUARTER
    history.sweeps = [
        {"since": max(since, first), "quarters": quarters, "urgent": urgent}
        for first, quarters, urgent in sweeps
    ]


async def tidy(history: "History") -> None:
    """Once all is fetched."""
    now, store, clock = history.now(), Store(history.folder), _clock(history)
    _tell(history, now, clock["long"])
    await history.turn()
    on_trial = clock["ahead"] and clock["ahead"][0] <= now < clock["ahead"][1] + TRIAL
    sizes = store.load("sizes", {"version": 1, "until": 0, "bytes": 1})
    intact = stored_bytes(history.folder, sizes["until"]) == sizes["bytes"]
    removed = history.place["limited"] and not on_trial and _remove_old_files(history, now)
    if removed or not (intact and 0 <= history.began - sizes["until"] < _SAVE_MINUTES):
        mark_filled(history.folder, history.began, history.block)
    history.needs_tidying = False


def mark_filled(folder: str, until: int, block: int) -> None:
    store = Store(folder)
    store.save("filled", {"version": 1, "until": until, "block": block})
    store.save("sizes", {"version": 1, "until": until, "bytes": stored_bytes(folder, until)})


def stored_bytes(folder: str, until: int) -> int:
    """Of the registers up to then. It falls only if a file is cut short or deleted."""
    total = 0
    for name, length in (("/quarters", QUARTER), ("/days", DAY_MINUTES)):
        for page in _pages(folder + name):
            size = os.stat(f"{folder}{name}/{page}")[6]
            total += max(min(size, (until // length + 1 - page * PAGE) * RECORD_SIZE), 0)
    return total


def _open(history: "History", folder: str, block: int) -> None:
    meter, now = history.state.meter, history.now()
    blank = {"version": 1, "folder": "", "earlier": [], "joined": True}
    chain = history.figures.store().load("meters", blank)
    history.new_meter, history.joined = chain["folder"] != meter["folder"], chain["joined"]
    history.earlier = chain["earlier"] if history.joined and not history.new_meter else []
    history.since = QUARTER * chain["earlier"][-1]["quarter"] if chain["earlier"] else EARLIEST
    history.minutes, profile = QUARTER, meter["profile"]
    if not isinstance(profile, str):  # only an interval that ends on a quarter of an hour is stored
        step = profile["minutes"]
        history.minutes = 60 if 30 % step else 30 if QUARTER % step else QUARTER
        history.since = max(history.since, profile["since"] - 1)
    history.folder, history.block, history.latest, history.filled = folder, block, now, False
    history.sweeps, history.jumps, history.long, history.needs_repair = [], [], [], False
    history.costs_from, history.peaks_from, history.needs_tidying = 0, 0, False
    history.last_offset, history.swept = history.utc_offset, 0
    if money := history.figures.money:
        money.sums, history.needs_sums = None, money.varying
        history.costs_from = history.today() - _COSTS_DAYS
    history.meter, history.state.history = meter, history


def _clock(history: "History") -> "dict[str, list[int]]":
    return history.figures.store().load("clock", {"version": 1, "long": [], "ahead": []})


def _tell(history: "History", now: int, long: "list[int]") -> None:
    """Name the recent days whose figures are not as usual."""
    replaced = [QUARTER * meter["quarter"] for meter in history.earlier]
    notes = []
    for text, times in (
        ("the meter was replaced on {}, and what neither meter recorded is missing", replaced),
        ("the clock was set on {}, so an interval may hold more than its time", long),
    ):
        recent = [time for time in times if 0 <= now - time < _TOLD_MINUTES][-4:]
        if days := {iso(60 * (time + history.utc_offset))[:10] for time in recent}:
            notes.append(text.format(", ".join(sorted(days))))
    history.notes.pop("history", None)
    if notes:
        history.notes["history"] = "; ".join(notes)


def _remove_old_files(history: "History", now: int) -> bool:
    """All meters share the room, and so do all areas' prices. True if any file has gone."""
    state, today = str(history.figures.store().folder), now // DAY_MINUTES
    meters = [f"{history.root}/{name}" for name in _names(history.root)]
    areas = [f"{state}/prices/{name}" for name in _names(state + "/prices")]
    removed = _keep([meter + "/quarters" for meter in meters], _QUARTER_PAGES, now // QUARTER)
    for name in ("days", "costs", "mbus1", "mbus2", "mbus3", "mbus4"):
        removed |= _keep([f"{meter}/{name}" for meter in meters], _DAY_PAGES, today)
    _keep(areas, _SPOT_PAGES, (now + 2 * DAY_MINUTES) // (2 * QUARTER))
    _keep([state], 2, today, "earnings-")
    _keep([state], 1 if today % PAGE > 31 else 2, today, "day_peaks-")
    return removed


def _keep(folders: "list[str]", count: int, newest: int, prefix: str = "") -> bool:
    """Keep that many pages up to the `newest` record. They are counted, since a clock can lie."""
    pages = {page for folder in folders for page in _pages(folder, prefix)}
    old = sorted([page for page in pages if page <= newest // PAGE])[:-count]
    for folder in folders if old else ():
        for page in _pages(folder, prefix):
            if page in old:
                os.remove(f"{folder}/{prefix}{page}")
                if not _names(folder):
                    os.rmdir(folder)
    return bool(old)


def _pages(folder: str, prefix: str = "") -> "list[int]":
    numbers = [name[len(prefix) :] for name in _names(folder) if name.startswith(prefix)]
    return [int(number) for number in numbers if number.isdigit()]


def _names(folder: str) -> "list[str]":
    try:
        return os.listdir(folder)
    except OSError:
        return []

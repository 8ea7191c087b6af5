"""The firmware with its history, and the bars that the emulator's own log makes."""

import asyncio
import contextlib
from datetime import UTC, datetime
from itertools import pairwise

from mepapp.history import History
from mepapp.history.series import Series
from mepapp.history.upkeep import check
from mepsim import clock

from .rig import Rig, now

KINDS = ("hours", "days", "months")
_USABLE = (0, 2, 3, 5, 9)


@contextlib.asynccontextmanager
async def running(
    sim, folder, security="digest", hurried=True, limited=False, peaks=False, **settings
):
    """Unless `hurried`, it keeps to the read budget as it does in a home."""
    app = Rig(sim=sim, security=security, chunk=512).app(folder, **settings)
    plots = {"folder": f"{folder}/history", "limited": limited, "hurried": hurried}
    app.parts.update(plots=plots, power_quality={}, sub_meters={})
    if peaks:  # which by itself is on only beside an output
        app.parts["peaks"] = True
    async with app:
        yield app
        assert app.supervisor.last_error is None


async def slowly_until(condition, within):
    """Like `until`, for a condition that is costly to look at."""
    start = now()
    while not condition():
        assert now() - start < within, f"not within {within} s"
        await asyncio.sleep(2)
    return now() - start


def open_by_hand(app, folder, midnights):
    """Give firmware that has no meter a history with these records of days. It needs a time."""
    app.state.meter.update(zone=[0, 0], folder="_", profile="there is none")
    place = {"folder": str(folder), "limited": False, "hurried": False}
    history = History(place, None, None, app.state, app.figures, {})
    check(history)
    Series(history.folder + "/days").put(midnights)
    history.filled = True


def bars(app, kind):
    return app.state.history.bars(kind) if app.state.history else []


def known(app, kind):
    return sum(bar[1] is not None for bar in bars(app, kind))


def logged_bars(sim, kind, log=None, data_set=1):
    """Those of the periods that have ended. `log` is for intervals that the ring has lost."""
    profile, now = sim.profile, sim.model.utc
    channels = profile.data_sets[data_set - 1].channels
    places = [channels.index(source) for source in (0, 1)]
    at = {interval.end: interval for interval in log or sim.logged(data_set)}

    def local(utc):
        return utc + 60 * profile.utc_offset_minutes + 3600 * clock.is_daylight_time(profile, utc)

    def energy(start, end, place):
        if all(t in at and at[t].statuses[place] in _USABLE for t in (start, end)):
            moved = at[end].values[place] - at[start].values[place]
            return moved * profile.energy_unit % profile.rollover_wh
        return None

    hour = now - local(now) % 3600
    starts, count = range(hour, hour - 400 * 86_400, -3600), 24
    if kind != "hours":
        starts, count = [t for t in starts if local(t) % 86_400 == 0], 31
    if kind == "months":
        starts, count = [t for t in starts if datetime.fromtimestamp(local(t), UTC).day == 1], 12
    return [
        (local(start), *(energy(start, end, place) for place in places))
        for start, end in pairwise(starts[:count][::-1])
    ]

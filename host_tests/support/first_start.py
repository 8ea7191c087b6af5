"""How soon the stored history is there, after a first start and after a restart."""

from itertools import pairwise
from typing import NamedTuple

import mepsim

from .history import KINDS, bars, known, running, slowly_until
from .rig import now, until

_POWER_TABLE = 28


class Took(NamedTuple):
    """In seconds. The first three count from the start."""

    today: float
    hours: float
    month: float | None
    power_gap: float  # the longest between two readings, until then
    restart: float  # from the first reading until all that was stored is shown again


async def first_start(folder, refresh, register=False, month=False):
    sim = mepsim.Meter(history_days=32 if month else 3)
    settings = {"meter__refresh_s": refresh, "meter__register": register}
    start, requests, whole_month = now(), [], None
    sim.on_request.append(requests.append)
    async with running(sim, folder, "auto", False, **settings) as app:
        live = await until(lambda: app.state.live, 60)
        await until(lambda: "energy_import_today_wh" in app.state.values(), 600)
        today = now() - start
        await slowly_until(lambda: known(app, "hours") == 24, 3600)
        hours = now() - start
        if month:
            await slowly_until(lambda: known(app, "days") == 31, 86_400)
            whole_month = now() - start
        stored = _ended(app)
    power = [each.time for each in requests if each.table == _POWER_TABLE and each.time > live]
    power_gap = max(b - a for a, b in pairwise([live, *power, now() - start]))
    async with running(sim, folder, "auto", False, **settings) as app:
        await until(lambda: app.state.live, 60)
        restart = await until(lambda: _ended(app) >= stored, 600)
    return Took(today, hours, whole_month, power_gap, restart)


def _ended(app):
    """The known bars, less those that are still running."""
    return {(kind, bar) for kind in KINDS for bar in bars(app, kind)[:-1] if bar[1] is not None}


def missed(took, refresh, register):
    """The targets that it fell short of. A registered board leaves a quiet second for alerts."""
    met = {
        "today": took.today <= 20,
        "hours": took.hours <= took.today + 60,
        "month": (took.month or 0) < 1500,
        "power": took.power_gap <= refresh + (1.5 if register else 0.6),
        "restart": took.restart < 1,
    }
    return [name for name in met if not met[name]]

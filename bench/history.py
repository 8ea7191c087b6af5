"""Reading the load profile: its share of the wire, and its heap."""

import asyncio
import contextlib
import io
import tempfile
from collections.abc import Iterator
from pathlib import Path

import mepsim
from mepcli import dist
from mepsim import virtual
from support import micropython
from support.history import known, running, slowly_until
from support.rig import Rig, now, until

from . import Result

# A full frame under the digest: its request, its reply and the reply's four pauses.
FULL_FRAME = 465
FULL_FRAME_S = (22 + FULL_FRAME + 13) * 10 / 9600 + 4 * 0.025
BLOCK_HEADER, INTERVAL = 17, 19


async def _first_start(folder: str, refresh: float, register: bool, month: bool) -> list[float]:
    """Seconds until today's energy and the hours, the days if `month`, and bars after a restart."""
    sim = mepsim.Meter(history_days=32 if month else 3)
    settings = {"meter__refresh_s": refresh, "meter__register": register}
    async with running(sim, folder, "auto", False, **settings) as app:
        await until(lambda: "energy_import_today_wh" in app.state.values(), 600)
        times = [now()]
        for kind, count in (("hours", 24), ("days", 31))[: 1 + month]:
            await slowly_until(lambda k=kind, n=count: known(app, k) == n, 86_400)
            times.append(now())
        stored = known(app, "hours"), known(app, "days")
    async with running(sim, folder, "auto", False, **settings) as app:
        await until(lambda: app.state.live, 60)
        late = await until(lambda: (known(app, "hours"), known(app, "days")) >= stored, 600)
    return [*times, late]


def _stored() -> Iterator[Result]:
    for refresh, register in ((0.5, False), (1.5, False), (1.5, True), (10, False)):
        with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stderr(io.StringIO()):
            today, hours, *days, late = virtual.run(
                _first_start(folder, refresh, register, refresh > 1)
            )
        yield Result(
            f"stored history at a refresh of {refresh} s" + ", registered" * register,
            f"today after {today:.0f} s, 24 hours after {hours:.0f} s, "
            + "".join(f"31 days after {took / 60:.0f} min, " for took in days)
            + f"and after a restart {late:.1f} s behind the first reading",
            today <= 20 and hours <= today + 60 and late < 1 and (refresh != 1.5 or days[0] < 1500),
        )


def profile() -> Iterator[Result]:
    async def share(days: int) -> tuple[float, float]:
        """As `mep profile` does it, from choosing the security mode on."""
        rig = Rig(sim=mepsim.Meter(history_days=91), security="auto")
        start = asyncio.get_running_loop().time()
        intervals = len([interval async for interval in rig.meter.profile(days)])
        took = asyncio.get_running_loop().time() - start
        size = intervals * INTERVAL + days * BLOCK_HEADER
        return took, size / FULL_FRAME * FULL_FRAME_S / took

    for days in (9, 90):
        took, ratio = virtual.run(share(days))
        yield Result(
            f"{days} days of load profile",
            f"{took:.1f} s, {ratio:.1%} of the wire's limit",
            ratio >= 0.95 if days == 90 else None,
        )

    yield from _stored()

    peaks = []
    with tempfile.TemporaryDirectory() as folder:
        dist.build("unix", Path(folder))
        for days in (9, 90):
            line = mepsim.Line(mepsim.Meter(history_days=91))
            told = micropython.lockstep("history.py", line, days, folders=[Path(folder, "lib")])
            peaks.append(told[-1][1]["peak"])
    yield Result(
        "peak heap on 64-bit MicroPython while it streams",
        f"{peaks[0] / 1024:.1f} KB for 9 days, {peaks[1] / 1024:.1f} KB for 90",
        peaks[1] - peaks[0] < 512,
    )

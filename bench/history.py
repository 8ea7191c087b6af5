"""Reading the load profile: its share of the wire, and its heap."""

import asyncio
import tempfile
from collections.abc import Iterator
from pathlib import Path

import mepsim
from mepapp import history
from mepapp.history.bars import COUNTS
from mepcli import dist
from mepsim import virtual
from support import micropython
from support.rig import Rig, until

from . import Result

# A full frame under the digest: its request, its reply and the reply's four pauses.
FULL_FRAME = 465
FULL_FRAME_S = (22 + FULL_FRAME + 13) * 10 / 9600 + 4 * 0.025
BLOCK_HEADER, INTERVAL = 17, 19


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

    async def backfill() -> tuple[float, float]:
        rig = Rig(sim=mepsim.Meter(history_days=91), security="auto")
        async with rig.app() as app:
            app.web_port = 80  # as if there were a page to draw on
            app.supervisor.start("history", lambda: history.run(app))

            def has(kind: str) -> bool:
                return bool(app.state.bars) and len(app.state.bars.marks[kind]) == COUNTS[kind]

            hours = await until(lambda: has("hours"), 3600)
            return hours, hours + await until(lambda: has("months"), 3600)

    yield Result(
        "the firmware's plots, from a start",
        "the hours after {:.0f} s, all after {:.0f} s".format(*virtual.run(backfill())),
    )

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

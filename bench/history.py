"""Reading the load profile: its share of the wire, its heap, and how soon the history is there."""

import asyncio
import contextlib
import io
import tempfile
from collections.abc import Iterator
from pathlib import Path

import mepsim
from mepcli.build import dist
from mepsim import virtual
from support import micropython
from support.first_start import first_start, missed
from support.rig import Rig

from . import Result

# A full frame under the digest: its request, its reply and the reply's four pauses.
FULL_FRAME = 465
FULL_FRAME_S = (22 + FULL_FRAME + 13) * 10 / 9600 + 4 * 0.025
BLOCK_HEADER, INTERVAL = 17, 19
DEFAULT_REFRESH_S = 1.5
RUNS = [(refresh, register) for register in (False, True) for refresh in (0.5, 1, 1.5, 5, 10)]


def _stored() -> Iterator[Result]:
    for refresh, register in RUNS:
        with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stderr(io.StringIO()):
            month = refresh == DEFAULT_REFRESH_S
            took = virtual.run(first_start(folder, refresh, register, month))
        yield Result(
            f"stored history at a refresh of {refresh} s" + ", registered" * register,
            f"today after {took.today:.0f} s, 24 hours after {took.hours:.0f} s, "
            + (f"31 days after {took.month / 60:.0f} min, " if took.month else "")
            + f"at most {took.power_gap:.1f} s between power readings meanwhile, "
            + f"and after a restart {took.restart:.1f} s behind the first reading",
            not missed(took, refresh, register),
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
        dist.build("unix", Path(folder), readable=True)
        for days in (9, 90):
            line = mepsim.Line(mepsim.Meter(history_days=91))
            told = micropython.lockstep("history.py", line, days, folders=[Path(folder, "lib")])
            peaks.append(told[-1][1]["peak"])
    yield Result(
        "peak heap on 64-bit MicroPython while it streams",
        f"{peaks[0] / 1024:.1f} KB for 9 days, {peaks[1] / 1024:.1f} KB for 90",
        peaks[1] - peaks[0] < 512,
    )

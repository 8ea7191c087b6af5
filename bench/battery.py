"""A simulated battery that corrects by what the Shelly output tells it, in virtual time."""

import asyncio
import contextlib
import io
import statistics
from collections.abc import Iterator

from mepsim import virtual
from support.grid import Battery, Site

from . import Result

STEPS = 30
WITHIN_W = 30
# How often it asks, by how much of the grid's power it corrects, and whether the meter averages.
# No specification says whether a real one does, so those cases have no target.
CASES = ((0.5, 1, False), (2, 1, False), (0.5, 1, True), (2, 1, True), (2, 0.5, True))


async def _steps(period_s: float, share: float, averaged: bool) -> list[tuple[float | None, int]]:
    """Up and down in turn, each at another moment of the polling cycle."""
    async with Site() as site:
        battery = Battery(site, period_s, share, averaged)
        running = asyncio.create_task(battery.run())
        await asyncio.sleep(20)
        found = [
            await battery.step(1000 * (-1) ** n, WITHIN_W, 45 + 1.5 / STEPS) for n in range(STEPS)
        ]
        running.cancel()
    return found


def battery() -> Iterator[Result]:
    for period_s, share, averaged in CASES:
        with contextlib.redirect_stderr(io.StringIO()):
            steps = virtual.run(_steps(period_s, share, averaged))
        times = [seconds for seconds, _ in steps if seconds is not None]
        figure = f"{len(times)} of {STEPS} settle within {WITHIN_W} W"
        if times:
            figure += f", in {statistics.median(times):.1f} s, and {max(times):.1f} s at worst"
        figure += f"; overshoot up to {max(watts for _, watts in steps)} W"
        what = f"1 kW steps, asking every {period_s} s and correcting by {share:.0%}"
        if averaged:
            yield Result(what + ", at a meter that averages", figure)
        else:
            yield Result(what, figure, len(times) == STEPS)

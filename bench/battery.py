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


async def _steps(period_s: float) -> list[tuple[float | None, int]]:
    """Up and down in turn, each at another moment of the polling cycle."""
    async with Site() as site:
        battery = Battery(site, period_s)
        running = asyncio.create_task(battery.run())
        await asyncio.sleep(20)
        found = [
            await battery.step(1000 * (-1) ** n, WITHIN_W, 21 + 1.5 / STEPS) for n in range(STEPS)
        ]
        running.cancel()
    return found


def battery() -> Iterator[Result]:
    for period_s in (0.2, 0.5, 1, 2):
        with contextlib.redirect_stderr(io.StringIO()):
            steps = virtual.run(_steps(period_s))
        times = [seconds for seconds, _ in steps if seconds is not None]
        figure = f"{len(times)} of {STEPS} settle within {WITHIN_W} W"
        if times:
            figure += f", in {statistics.median(times):.1f} s, and {max(times):.1f} s at worst"
        figure += f"; overshoot up to {max(watts for _, watts in steps)} W"
        yield Result(f"1 kW steps, asked every {period_s} s", figure, len(times) == STEPS)

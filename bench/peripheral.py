"""How long the head end waits for a billing read."""

import asyncio
import contextlib
import io
import random
from collections.abc import Iterator

from mep.channel import MODES
from mepsim import virtual
from support.product import finished
from support.rig import Rig, until

from . import Result

REFRESH_RATES = (0.5, 0.75, 1, 1.25, 1.5, 2, 5, 10)
REQUESTS = 30


async def _waits(profile: str, mode: str, refresh: float, delay: float) -> list[float]:
    rig, pause = Rig(profile, security=mode), random.Random(1)
    rig.sim.procedure_delay = delay
    waits = []
    async with rig.app(meter__register=True, meter__refresh_s=refresh) as app:
        await until(lambda: app.uplink.device.status == "registered", 30)
        for _ in range(REQUESTS):
            await asyncio.sleep(pause.uniform(3, 8))
            rig.sim.advance(rig.port.now)
            ticket = rig.sim.head_end.billing_read()
            succeeded = await finished(ticket) == 1
            waits.append(ticket.finished_at - ticket.asked_at if succeeded else float("inf"))
    return waits


def billing() -> Iterator[Result]:
    for delay, limit in ((0, 3), (1, 30)):
        with contextlib.redirect_stderr(io.StringIO()):
            waits = sorted(
                wait
                for profile in ("gen3.7", "gen4")
                for mode in MODES
                for refresh in REFRESH_RATES
                for wait in virtual.run(_waits(profile, mode, refresh, delay))
            )
        yield Result(
            f"billing read, procedures answered after {delay} s",
            f"median {waits[len(waits) // 2]:.2f} s, worst {waits[-1]:.2f} s of {len(waits)}",
            waits[-1] <= limit,
        )

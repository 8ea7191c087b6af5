"""A product on the library, registered with an emulated meter."""

import asyncio
import contextlib

from mep.peripheral import Peripheral
from mep.peripheral.registration import ACTIVE

from .rig import until


class Product:
    """Answers with `answer`, and notes all that it is told."""

    def __init__(self, answer=b"reading"):
        self.answer = answer
        self.heard = []
        self.reports = []

    async def billing_read(self):
        self.heard.append(("billing_read",))
        return self.answer

    async def data_written(self, data):
        self.heard.append(("data_written", data))

    async def downlink(self, data):
        self.heard.append(("downlink", data.rstrip(b"\0")))

    async def mbus_changed(self):
        self.heard.append(("mbus_changed",))

    async def delta(self, source, value):
        self.heard.append(("delta", source, value))

    async def han(self, active):
        self.heard.append(("han", active))


@contextlib.asynccontextmanager
async def running(rig, product=None, unique_id=b"one", wait=True, **options):
    product = product or Product()
    report = getattr(product, "reports", []).append
    device = Peripheral(rig.meter, product, 0x123, unique_id, report=report, **options)
    task = asyncio.create_task(device.run())
    try:
        if wait:
            await until(lambda: device.status == ACTIVE or task.done(), 60)
            await asyncio.sleep(3)
        yield device
    finally:
        task.cancel()
        with contextlib.suppress(asyncio.CancelledError):
            await task


async def finished(ticket, within=40):
    await until(lambda: ticket.result, within)
    return ticket.result


def posted(rig):
    return [(post.data_type, post.alarms, post.data) for post in rig.sim.head_end.posts]

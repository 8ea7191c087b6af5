"""Runs every flow of the peripheral, and tells what its handlers hear."""

import asyncio
import sys

import lockstep

import mep
from mep.peripheral import Peripheral, display

LONG = bytes(range(250)) * 2


class Product:
    async def billing_read(self):
        return LONG, 1

    async def scheduled_read(self):
        return b"scheduled"

    async def data_written(self, data):
        if data == b"raise":
            raise ValueError
        if data == b"overrun":
            await asyncio.sleep(100)
        lockstep.tell(["data_written", data.decode()])

    async def downlink(self, data):
        lockstep.tell(["downlink", data.rstrip(b"\0").decode()])

    async def mbus_changed(self):
        lockstep.tell(["mbus_changed"])

    async def delta(self, source, value):
        lockstep.tell(["delta", source, value])

    async def han(self, active):
        lockstep.tell(["han", active])


async def main(key, security, engine):
    meter = mep.attach(lockstep.Port(), key, security=security)
    meter.channel.tls_engine = engine
    device = Peripheral(meter, Product(), 0x123, b"id", deltas={8: 500}, report=len)
    task = asyncio.create_task(device.run())
    await device.post_alarms(3)
    await device.post(b"urgent", urgent=True)
    await device.post(LONG, alarms=4)
    await display.show(meter, 0, 42, display.KWH)
    for stage in ("requests", "overrun", "the rest"):
        lockstep.tell([stage])
        await asyncio.sleep(45)
    await device.deregister()
    assert not task.done()


asyncio.run(main(*sys.argv[1:]))

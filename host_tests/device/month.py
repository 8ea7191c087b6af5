"""Runs the registered firmware for hours of virtual time. Tells each reading, post and heap."""

import asyncio
import gc
import json
import sys

import lockstep

from mepapp.desktop import Desktop
from mepapp.settings import Settings

PLOTS = {"folder": "state/history", "limited": True, "hurried": False}


async def watch(state):
    version = 0
    while True:
        version = await state.changed(version)
        lockstep.tell({"reading": state.values()})


async def main(hours, document):
    app = Desktop(Settings(document), lockstep.Port(), None, "state")
    app.parts.update(plots=PLOTS, power_quality={}, sub_meters={})
    async with app:
        app.supervisor.start("watcher", watch, app.state)
        queue = app.uplink.ledger.queue

        def telling(record):
            lockstep.tell({"queued": record.hex()})
            queue(record)

        app.uplink.ledger.queue = telling
        for _ in range(hours):
            await asyncio.sleep(3600)
            gc.collect()
            lockstep.tell({"heap": gc.mem_alloc()})
        await asyncio.sleep(300)
        lockstep.tell({"crash": app.supervisor.last_error, "counters": app.channel.link.counters})


asyncio.run(main(int(sys.argv[1]), json.loads(sys.argv[2])))

"""Runs the registered firmware for hours of virtual time. Tells each reading, post and heap."""

import asyncio
import gc
import json
import sys

import lockstep

from mepapp import history
from mepapp.app import App
from mepapp.settings import Settings


async def watch(state):
    version = 0
    while True:
        version = await state.changed(version)
        lockstep.tell({"reading": state.reading().raw})


async def main(hours, document):
    async with App(Settings(document), lockstep.Port(), state_folder="state") as app:
        app.web_port = 80  # as if there were a page to draw the plots on
        app.supervisor.start("history", lambda: history.run(app))
        app.supervisor.start("watcher", lambda: watch(app.state))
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
        lockstep.tell({"crash": app.supervisor.last_error, "counters": app.meter.link.counters})


asyncio.run(main(int(sys.argv[1]), json.loads(sys.argv[2])))

"""Runs the firmware for some seconds of virtual time, and tells each reading."""

import asyncio
import gc
import json
import sys

import lockstep

from mepapp.desktop import Desktop
from mepapp.settings import Settings


async def watch(state):
    version = 0
    while True:
        version = await state.changed(version)
        gc.collect()
        heap = gc.mem_alloc()
        reading = json.loads(b"".join(state.json()))
        lockstep.tell({"reading": reading, "reason": state.reason, "heap": heap})


async def main(seconds, document):
    async with Desktop(Settings(document), lockstep.Port(), None, "state") as app:
        watcher = asyncio.create_task(watch(app.state))
        await asyncio.sleep(seconds)
        watcher.cancel()
        lockstep.tell({"crash": app.supervisor.last_error, "counters": app.channel.link.counters})


asyncio.run(main(int(sys.argv[1]), json.loads(sys.argv[2])))

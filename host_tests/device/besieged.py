"""The firmware in real time, printing its reading count and heap each second."""

import asyncio
import gc
import json
import sys

from mep.runtime import Clock
from mepapp.desktop import Desktop
from mepapp.platform.tty import TtyPort
from mepapp.settings import Settings


async def main(document):
    settings, clock = Settings(document), Clock()
    async with Desktop(settings, TtyPort(settings["meter.port"], 9600, clock), clock) as app:
        while True:
            await asyncio.sleep(1)
            gc.collect()
            print(
                json.dumps(
                    [clock.now(), app.state.readings, gc.mem_alloc(), app.supervisor.last_error]
                )
            )


asyncio.run(main(json.loads(sys.argv[1])))

"""The firmware with spot prices and no meter, on either runtime.

As a script it takes the settings as JSON, the state folder, and UTC in seconds. It runs twenty
times as fast as real time, until something is stored or has gone wrong, and prints its note.
"""

import asyncio
import json
import sys

from mepapp.desktop import Desktop
from mepapp.metering.state import TIME
from mepapp.settings import Settings

if __name__ == "__main__":
    from hand_fed import Hurried, meet  # type: ignore[import-not-found]
else:
    from .hand_fed import Hurried, meet

_ALONE = {"meter.key": "x" * 20, "console.format": "off", "history.sub_meters": False}


def firmware(document, folder, utc, offset=60, clock=None):
    """Its poller does nothing, and its meter's clock is that of Central Europe."""
    app = Desktop(Settings(document, _ALONE), None, clock, str(folder))
    app.poller.run = asyncio.Event().wait
    meet(app.state, "A1")
    app.state.meter["zone"] = [60, 60]
    app.state.put(TIME, {"time": utc, "utc_offset_min": offset}, 10**10)
    app.state.publish()
    return app


async def main(document, folder, utc):
    async with firmware(document, folder, utc, clock=Hurried(20)) as app:
        for _ in range(1000):
            await asyncio.sleep(0.02)
            note = app.notes.get("prices", "")
            if note and not note.startswith(("waiting", "no push")):
                break
    print(json.dumps(note))


if __name__ == "__main__":
    asyncio.run(main(json.loads(sys.argv[1]), sys.argv[2], int(sys.argv[3])))

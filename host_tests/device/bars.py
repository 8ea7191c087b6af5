"""Runs the firmware with a board's history for some seconds of virtual time, and tells the bars."""

import asyncio
import sys

import lockstep

from mepapp.desktop import Desktop
from mepapp.settings import Settings


async def main(seconds):
    document = {"meter": {"key": "emulated-mep-key"}, "console": {"format": "off"}}
    document["prices"] = {"import": 0.2, "fees": [{"per_kwh": 0.1, "hours": "17:00-21:00"}]}
    app = Desktop(Settings(document), lockstep.Port(), None, "state")
    app.parts["plots"] = {"folder": "state/history", "limited": True, "hurried": True}
    app.parts["peaks"] = True
    async with app:
        await asyncio.sleep(seconds)
        told = {kind: app.state.history.bars(kind) for kind in ("hours", "days", "months")}
        values = app.state.values()
        told["figures"] = [values.get("cost_yesterday"), values.get("power_import_peak_month_w")]
        lockstep.tell(dict(told, crash=app.supervisor.last_error))


asyncio.run(main(int(sys.argv[1])))

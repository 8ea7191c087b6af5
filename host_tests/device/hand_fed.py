"""The firmware's outputs on a state that is filled by hand, on either runtime.

As a script it runs them on made-up readings. It takes the settings as JSON, and how many times
faster than real time its clock goes.
"""

import asyncio
import json
import sys

from mep.runtime import Clock
from mepapp.desktop import Desktop
from mepapp.prepare import client_name, meter_id
from mepapp.settings import Settings

SERIAL = 'Å/"1'
_ALONE = {"meter.key": "x" * 20, "console.format": "off", "history.sub_meters": False}


class MadeUpHistory:
    """`bars` is a function of the kind."""

    def __init__(self, bars, credit=None):
        self.bars = bars
        self.settings = {"prices": {"credit": credit}}


def firmware(document, clock=None):
    """Its poller does nothing."""
    app = Desktop(Settings(document, _ALONE), None, clock)
    app.poller.run = asyncio.Event().wait
    return app


def meet(state, serial):
    """Have the state be of that meter, as if it had been surveyed."""
    topic = f"osgp-mep/{meter_id(serial)}/"
    state.meter = {
        "names": {"meter_serial": serial},
        "id": meter_id(serial),
        "topic": topic,
        "client": client_name(topic + "availability"),
        "rollover": None,
        "phases": 1,
    }


class Hurried(Clock):
    def __init__(self, speed):
        super().__init__()
        self._speed = speed

    def now(self):
        return super().now() * self._speed

    async def sleep(self, ms):
        await super().sleep(max(ms // self._speed, 1))


async def main(document, speed):
    values = {"meter_serial": SERIAL, "voltage_l1_v": 228_159, "voltage_angle_l1_l2_deg": 12}
    values.update(current_l1_a=1000, power_import_w=228, power_export_w=0, energy_export_wh=0)
    async with firmware(document, Hurried(speed)) as app:
        state = app.state
        meet(state, SERIAL)
        state.history = MadeUpHistory(lambda kind: [(86_400, len(kind), None)])
        for _ in range(600):
            state.put("power", values, 10_000 * speed)
            state.add_event(1, "héllo")
            state.publish()
            await asyncio.sleep(0.2)


if __name__ == "__main__":
    asyncio.run(main(json.loads(sys.argv[1]), int(sys.argv[2])))

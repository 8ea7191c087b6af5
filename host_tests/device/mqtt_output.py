"""Runs the MQTT output on made-up readings, in real time, for a minute."""

import asyncio
import json
import sys

from mepapp.app import App
from mepapp.outputs import mqtt
from mepapp.settings import Settings
from mepapp.state import POWER
from mepapp.textfile import SettingsError


class NoMeter:
    async def read(self, timeout_ms):
        return b""

    def write(self, data):
        pass


async def feed(state):
    values = {"meter_serial": 'Å/"1', "voltage_l1_v": 228_159, "voltage_angle_l1_l2_deg": 12}
    while True:
        state.put(POWER, values, 10_000)
        state.add_event(1, "héllo")
        state.publish()
        await asyncio.sleep(0.2)


async def main(settings):
    app = App(Settings({"meter": {"key": "0123456789abcdef"}, "mqtt": settings}), NoMeter())
    try:
        await asyncio.wait_for(asyncio.gather(feed(app.state), mqtt.run(app)), 60)
    except SettingsError as problem:
        print(problem, file=sys.stderr)


asyncio.run(main(json.loads(sys.argv[1])))

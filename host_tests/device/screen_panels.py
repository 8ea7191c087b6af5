"""Runs the screen on stand-in pins and buses, and reports what went over them.

Its argument is the screen's settings as JSON. In each scene it presses through every page.
"""

import asyncio
import json
import sys
import time

log = []
pins = {}
ticks = [0]


class Pin:
    IN, OUT, PULL_UP, IRQ_RISING, IRQ_FALLING = range(5)

    def __init__(self, number, mode=None, pull=None, value=1):
        self.level = value
        pins[number] = self

    def value(self, level=None):
        if level is not None:
            self.level = int(level)
        return self.level

    def irq(self, handler, trigger):
        self.handler = handler


class SPI:
    def __init__(self, bus, baudrate, **_):
        if bus == 2:
            raise ValueError("SPI(2) doesn't exist")

    def write(self, data):
        assert not pins[given["cs"]].level
        assert pins[given["reset"]].level
        record("data" if pins[given["dc"]].level else "command", data)


class I2C:
    def __init__(self, bus, **_):
        self.address = (None, 0x3D, 0x3C)[bus]

    def writeto(self, address, data):
        if address != self.address:
            raise OSError(19)
        record("command", data[1:])

    def writeto_mem(self, address, register, data):
        record("data", data)


class Clock:
    """Stands still, and lets one turn of the event loop pass for any wait."""

    idle = 0

    def now(self):
        return 7_500_000 + ticks[0]

    async def sleep(self, ms):
        self.idle += ms == 50
        if not ms:
            record("yield")
        await asyncio.sleep(0)


class Stopwatch:
    ms = 0
    ticks_diff = staticmethod(time.ticks_diff)

    def ticks_ms(self):
        return self.ms


class Machine:
    Pin, SPI, I2C = Pin, SPI, I2C


def record(kind, data=b""):
    file.write(f"{kind} {bytes(data).hex()}\n")


async def settle(clock, task):
    idle = clock.idle
    while clock.idle < idle + 2 and not task.done():
        await asyncio.sleep(0)


def press(stopwatch):
    button = pins[given["button"]]
    for level, ms in ((0, 1), (1, 1), (0, 80), (1, 80)):  # it bounces
        button.level = level
        button.handler(button)
        stopwatch.ms += ms


async def main():
    from screen_scenes import firmware, stage

    from mepapp.outputs import screen
    from mepapp.platform import SettingsError, contacts

    contacts._time = stopwatch = Stopwatch()
    clock = Clock()
    app = firmware(clock, **given)
    settings = dict(app.parts["screen"], bus=given.get("bus", 1))  # a PC has none

    async def run():
        try:
            await screen.run(settings, app.state, app.status)
        except SettingsError as error:
            log.append(str(error))

    task = asyncio.create_task(run())
    for scene in sys.argv[3:]:
        stage(app, scene)
        for _ in screen.pages.in_the_round(app.state):
            await settle(clock, task)
            if task.done():
                return
            record("look")
            if given["turn_s"]:
                ticks[0] += 1000 * given["turn_s"]
            else:
                press(stopwatch)
    task.cancel()
    await asyncio.gather(task, return_exceptions=True)
    record("look")


given = json.loads(sys.argv[1])
sys.modules["machine"] = Machine
with open(sys.argv[2], "w") as file:
    asyncio.run(main())
print(json.dumps(log))

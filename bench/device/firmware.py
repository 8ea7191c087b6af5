"""The firmware, in place of main.py, with stand-ins for the radio and the broker.

Once every part has started it times each turn of the event loop, and then tells what is free.
The stand-ins and the stopwatch count against the firmware.
"""

import asyncio
import gc
import json
import sys
import time

import mepboot

SETTLE_MS = 4000  # for the last part to load what it needs
WATCH_MS = 6000


class Network:
    """The module, and a radio that has joined."""

    STA_IF = STAT_WRONG_PASSWORD = STAT_NO_AP_FOUND = 0

    def _agree(self, *_):
        return self

    hostname = WLAN = active = connect = isconnected = status = _agree

    def ifconfig(self):
        return ("stand-in",)


class Broker:
    """In place of a connected socket. It acknowledges whatever is sent."""

    published = 0

    def __init__(self):
        self._due = b""

    def send(self, packet):
        kind, at = packet[0], 3 if packet[1] > 127 else 2
        Broker.published += kind >> 4 == 3
        if kind == 0x10:
            self._due += b"\x20\2\0\0"
        elif kind == 0x82:
            self._due += b"\x90\3" + packet[at : at + 2] + b"\0"
        elif kind == 0xC0:
            self._due += b"\xd0\0"
        elif kind & 0xF6 == 0x32:
            at += 2 + packet[at + 1]
            self._due += b"\x40\2" + packet[at : at + 2]
        return len(packet)

    def recv_into(self, buffer, _):
        due, self._due = self._due, b""
        if not due:
            raise OSError(11)
        buffer[: len(due)] = due
        return len(due)

    def close(self):
        pass


async def connect(*_):
    return Broker()


class Stopwatch:
    """asyncio looks at its sockets between any two turns."""

    def __init__(self):
        queue = asyncio.core._io_queue
        self._look, queue.wait_io_event = queue.wait_io_event, self._between
        self._since = time.ticks_us()
        self.longest = 0

    def _between(self, timeout):
        self.longest = max(self.longest, time.ticks_diff(time.ticks_us(), self._since))
        self._look(timeout)
        self._since = time.ticks_us()


async def watch(app):
    await app.state.changed(0)
    if app.settings["mqtt.url"]:
        from mepapp.outputs.mqtt import transport

        transport.connect = connect
    while app.unstarted:
        await asyncio.sleep_ms(250)
    await asyncio.sleep_ms(SETTLE_MS)
    stopwatch, readings = Stopwatch(), app.state.readings
    await asyncio.sleep_ms(WATCH_MS)
    told = {"stall_us": stopwatch.longest, "readings": app.state.readings - readings}
    gc.collect()
    told.update(free=gc.mem_free(), published=Broker.published, notes=app.notes)
    print("@" + json.dumps(dict(told, error=app.supervisor.last_error)))


def start_watching():
    from mepapp.app import App

    run = App.run

    async def watched(app):
        watcher = asyncio.create_task(watch(app))
        await run(app)
        watcher.cancel()

    App.run = watched


sys.modules["network"] = Network()
start_watching()
mepboot.main()

"""Virtual time for MicroPython, and a port to an emulated meter in the parent process.

Importing this makes the event loop jump to its next timer. The library sees a board's 30-bit
ticks, which wrap 20 seconds in.
"""

import asyncio
import json
import sys
import time

from mep import runtime

_PERIOD = 1 << 30
_AHEAD = time.ticks_ms() + 1_000_000_000  # tasks that are ready get real ticks, and so go first
now = 0


class _BoardTime:
    @staticmethod
    def ticks_ms():
        return (now - 20_000) % _PERIOD

    @staticmethod
    def ticks_diff(end, start):
        return (end - start + _PERIOD // 2) % _PERIOD - _PERIOD // 2


class _Queue(asyncio.core.IOQueue):
    def wait_io_event(self, timeout):
        global now
        if timeout < 0:
            raise RuntimeError("every task is waiting for another")
        now += timeout


runtime._time = _BoardTime
asyncio.core.ticks = lambda: _AHEAD + now
asyncio.core._io_queue = _Queue()


def tell(value):
    print("@tell", now, json.dumps(value))


class Port:
    settle_ms = 1000

    def write(self, data):
        print("@write", now, data.hex())

    async def read(self, timeout_ms):
        deadline = now + timeout_ms
        while True:
            print("@read", now, "")
            wait, data = sys.stdin.readline().split(" ")
            if data.strip() or now >= deadline:
                return bytes.fromhex(data.strip())
            left = deadline - now
            await asyncio.sleep_ms(left if wait == "-1" else min(int(wait), left))

    def enable(self, on):
        print("@enable", now, on)

    def power(self, on):
        print("@power_transceiver", now, on)

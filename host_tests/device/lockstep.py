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
_quiet_until = 0  # the parent has said that nothing arrives before this, so we need not ask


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


def _say(verb, text):
    global _quiet_until
    _quiet_until = 0
    print("@" + verb, now, text)


def tell(value):
    _say("tell", json.dumps(value))


class Port:
    settle_ms = 1000

    def write(self, data):
        _say("write", data.hex())

    async def read(self, timeout_ms):
        global _quiet_until
        deadline = now + timeout_ms
        while timeout_ms or now >= _quiet_until:
            print("@read", now, "")
            wait, data = sys.stdin.readline().split(" ")
            _quiet_until = now + (1000 if wait == "-1" else min(int(wait), 1000))
            if data.strip() or now >= deadline:
                return bytes.fromhex(data.strip())
            left = deadline - now
            await asyncio.sleep_ms(left if wait == "-1" else min(int(wait), left))
        return b""

    def enable(self, on):
        _say("enable", on)

    def power(self, on):
        _say("power_transceiver", on)

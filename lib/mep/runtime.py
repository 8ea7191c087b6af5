"""What differs between MicroPython and CPython."""

import asyncio
import sys
import time

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

MICROPYTHON = sys.implementation.name == "micropython"

_time: "Any" = time
_asyncio: "Any" = asyncio


class Clock:
    """Milliseconds that only ever rise, in step with the event loop.

    MicroPython's ticks wrap after 12.4 days. This clock does not, provided that it is read at
    least once in six days, so times can be compared and subtracted like any other number.
    """

    def __init__(self) -> None:
        self._ticks: int = _time.ticks_ms() if MICROPYTHON else 0
        self._elapsed = 0

    def now(self) -> int:
        if not MICROPYTHON:
            loop = _asyncio._get_running_loop()
            seconds: float = loop.time() if loop else _time.monotonic()
            return round(seconds * 1000)
        ticks = _time.ticks_ms()
        self._elapsed += _time.ticks_diff(ticks, self._ticks)
        self._ticks = ticks
        return self._elapsed

    async def sleep(self, ms: int) -> None:
        if MICROPYTHON:
            await _asyncio.sleep_ms(ms)
        else:
            await asyncio.sleep(ms / 1000)


def fastest(module: str, plain: "Any") -> "Any":
    """The viper twin of the function `plain` from `module`, or `plain` where viper cannot run."""
    if MICROPYTHON:
        try:
            return getattr(__import__(module, None, None, ("*",)), plain.__name__)
        except (ImportError, SyntaxError, ValueError):  # no emitter, or another architecture
            pass
    return plain

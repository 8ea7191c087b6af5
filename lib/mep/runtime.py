"""What differs between MicroPython and CPython."""

import asyncio
import sys
import time

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Awaitable, Coroutine
    from typing import Any, TypeVar

    Result = TypeVar("Result")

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


def shallow(work: "Coroutine[Any, Any, Result]") -> "Awaitable[Result]":
    """On MicroPython, in a task of its own. Each `await` on the way here has taken some of a
    board's 8 KB of stack, and cryptography or an import needs a third of that."""
    return asyncio.create_task(work) if MICROPYTHON else work


def fastest(module: str, plain: "Any") -> "Any":
    """The viper twin of the function `plain` from `module`, or `plain` where viper cannot run."""
    if MICROPYTHON:
        try:
            return getattr(__import__(module, None, None, ("*",)), plain.__name__)
        except (ImportError, SyntaxError, ValueError):  # no emitter, or another architecture
            pass
    return plain

"""The client's end of a line, on asyncio and in memory."""

import asyncio

from mepsim.line import Line
from mepsim.protocol import DEFAULT_BAUD
from mepsim.wire import EPSILON

SHORTEST_SLEEP = 1e-6  # virtual time would stand still for what is due a rounding error away
LONGEST_SLEEP = 0.25  # seconds before a waiting read notices a new fault or alert


class Stream:
    """Runs a line on the event loop's clock, real or virtual.

    A waiting read wakes for `chunk` bytes, or for the end of a frame or segment.
    """

    def __init__(self, line: Line, *, chunk: int = 16) -> None:
        if chunk < 1:
            raise ValueError("the chunk must be at least one byte")
        self.line = line
        self.chunk = chunk
        self._loop: asyncio.AbstractEventLoop | None = None
        self._origin = 0.0
        self._sleepers: set[asyncio.Future[None]] = set()
        self.set_baud(DEFAULT_BAUD)

    @property
    def now(self) -> float:
        """Seconds since first use, counted on from any time that the meter had already run."""
        loop = asyncio.get_running_loop()
        if loop is not self._loop:
            self._loop = loop
            self._origin = loop.time() - self.line.meter.now
        return loop.time() - self._origin

    def write(self, data: bytes) -> None:
        self.line.write(self.now, data)
        for sleeper in self._sleepers:
            _wake(sleeper)

    async def read(self, timeout_ms: int) -> bytes:
        """What has arrived, after waiting up to the timeout for the first of it."""
        now = self.now
        deadline = now + timeout_ms / 1000
        while not (data := self.line.read(now)) and now < deadline - EPSILON:
            due = self.line.next_due(now, self.chunk)
            wake = min(deadline, now + LONGEST_SLEEP, due or deadline)
            await self._sleep_until(max(wake, now + SHORTEST_SLEEP))
            now = self.now
        return data

    def set_baud(self, rate: int) -> None:
        """Set the rate of the client's end. What has already arrived came at the old one."""
        if rate <= 0:
            raise ValueError("the baud rate must be positive")
        if self._loop and self._loop.is_running():
            self.line.advance(self.now)
        self.line.client_baud = lambda: rate

    def enable(self, on: bool) -> None:
        self.line.enable(self.now, on)

    def power_transceiver(self, on: bool) -> None:
        self.line.power_transceiver(self.now, on)

    async def _sleep_until(self, when: float) -> None:
        """Sleep, but no further than the next write, which changes what is due."""
        loop = asyncio.get_running_loop()
        sleeper: asyncio.Future[None] = loop.create_future()
        timer = loop.call_at(self._origin + when, _wake, sleeper)
        self._sleepers.add(sleeper)
        try:
            await sleeper
        finally:
            self._sleepers.discard(sleeper)
            timer.cancel()


def _wake(sleeper: asyncio.Future[None]) -> None:
    if not sleeper.done():
        sleeper.set_result(None)

"""Makes one task's reads wait for the schedule, a frame at a time."""

import asyncio

from mep.runtime import Clock

from .schedule import Job, Schedule

PATIENCE_MS = 60_000  # before a frame goes, whatever the budget says


class Turns:
    """The task calls `take` before each frame. Polling waits until its next `take` or `release`."""

    def __init__(self, schedule: Schedule, clock: Clock) -> None:
        self._waiting = schedule.background
        self._clock = clock
        self._granted = asyncio.Event()
        self._returned = asyncio.Event()

    async def take(self, urgent: bool = False) -> None:
        job = Job(self._give, 0)
        job.due = self._clock.now() + (0 if urgent else PATIENCE_MS)
        self._waiting.append(job)
        self.release()
        try:
            await self._granted.wait()
        finally:
            self._granted.clear()
            self._waiting.remove(job)

    def release(self) -> None:
        self._returned.set()

    async def _give(self) -> None:
        self._returned.clear()
        self._granted.set()
        await self._returned.wait()

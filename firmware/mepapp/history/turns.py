"""Makes one task's reads wait for the schedule, a frame at a time."""

import asyncio

from ..schedule import Job

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..app import App


class Turns:
    """Inside `with`, the library holds each of this task's reads until the poller has room.

    So the task uses the library as any program would, and must only idle through `rest`.
    """

    def __init__(self, app: "App") -> None:
        self._meter = app.meter
        self._clock = app.clock
        self._schedule = app.poller.schedule
        self._task = asyncio.current_task()
        self._job = Job(self._give, 0)
        self._granted = asyncio.Event()
        self._returned = asyncio.Event()

    def __enter__(self) -> "Turns":
        self._meter.client.before_read = self._take
        return self

    def __exit__(self, *_: object) -> None:
        self._meter.client.before_read = self._schedule.background = None
        self._returned.set()

    async def rest(self, ms: int) -> None:
        self._returned.set()
        await self._clock.sleep(ms)

    async def _take(self) -> None:
        # Within `describe` we hold a lock that the poller needs, so there we must not wait for it.
        if asyncio.current_task() is self._task and not self._meter.describing:
            self._job.due = self._clock.now()
            self._schedule.background = self._job
            self._returned.set()
            await self._granted.wait()
            self._granted.clear()

    async def _give(self) -> None:
        self._schedule.background = None
        self._returned.clear()
        self._granted.set()
        await self._returned.wait()

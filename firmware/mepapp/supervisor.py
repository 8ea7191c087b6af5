"""Runs the firmware's tasks, and restarts any one that crashes without disturbing the others."""

import asyncio

from mep.runtime import Clock

from .log import describe, log
from .textfile import SettingsError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Awaitable, Callable
    from typing import Any

_FIRST_DELAY_MS = 1000
_LONGEST_DELAY_MS = 60_000


class Supervisor:
    def __init__(self, clock: Clock) -> None:
        self.clock = clock
        self.restarts: dict[str, int] = {}
        self.last_error: str | None = None
        self._watched: list[list[Any]] = []
        self._tasks: list[asyncio.Task[None]] = []

    def start(self, name: str, run: "Callable[[], Awaitable[None]]") -> None:
        self._tasks.append(asyncio.create_task(self._keep(name, run)))

    def watch(self, name: str, progress: "Callable[[], object]", limit_ms: int) -> None:
        """A task is stalled once `progress` has given the same answer for that long."""
        self._watched.append([name, progress, limit_ms, progress(), self.clock.now()])

    def stalled(self) -> "str | None":
        now = self.clock.now()
        for watched in self._watched:
            name, progress, limit_ms, seen, since = watched
            if progress() != seen:
                watched[3], watched[4] = progress(), now
            elif now - since > limit_ms:
                return str(name)
        return None

    async def stop(self) -> None:
        tasks, self._tasks = self._tasks, []
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)

    async def _keep(self, name: str, run: "Callable[[], Awaitable[None]]") -> None:
        delay = _FIRST_DELAY_MS
        while True:
            started = self.clock.now()
            try:
                return await run()
            except Exception as error:
                known = isinstance(error, SettingsError)
                self.last_error = f"{name}: {error if known else describe(error)}"
            if self.clock.now() - started > _LONGEST_DELAY_MS:
                delay = _FIRST_DELAY_MS
            self.restarts[name] = self.restarts.get(name, 0) + 1
            log(f"{self.last_error}; restarting it in {delay // 1000} s")
            await self.clock.sleep(delay)
            delay = min(2 * delay, _LONGEST_DELAY_MS)

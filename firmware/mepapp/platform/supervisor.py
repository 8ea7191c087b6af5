"""Runs a stage's tasks, and restarts any one that crashes without disturbing the others."""

import asyncio

from . import SettingsError, describe, log

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Awaitable, Callable
    from typing import Any, Protocol

    from mep.runtime import Clock

    class Progressing(Protocol):
        rounds: int


_FIRST_DELAY_MS = 1000
_LONGEST_DELAY_MS = 60_000


class _Watch:
    def __init__(self, name: str, part: "Progressing", limit_ms: int, now: int) -> None:
        self.name = name
        self.part = part
        self.limit_ms = limit_ms
        self.rounds = part.rounds
        self.since = now


class Supervisor:
    def __init__(self, clock: "Clock") -> None:
        self.clock = clock
        self.restarts: dict[str, int] = {}
        self.last_error: str | None = None
        self.reason = ""  # why the stage ends, once it does
        self._ending = asyncio.Event()
        self._watched: list[_Watch] = []
        self.tasks: dict[str, asyncio.Task[None]] = {}

    def start(self, name: str, run: "Callable[..., Awaitable[None]]", *arguments: "Any") -> None:
        self.tasks[name] = asyncio.create_task(self._keep(name, run, arguments))

    def watch(self, name: str, part: "Progressing", limit_ms: int) -> None:
        """A part is stalled once its count of `rounds` has stood for that long."""
        self._watched.append(_Watch(name, part, limit_ms, self.clock.now()))

    def stalled(self) -> "str | None":
        now = self.clock.now()
        for watch in self._watched:
            if watch.part.rounds != watch.rounds:
                watch.rounds, watch.since = watch.part.rounds, now
            elif now - watch.since > watch.limit_ms:
                return watch.name
        return None

    def end(self, reason: str) -> None:
        """End the stage in good order. On a board, a reset follows."""
        self.reason = self.reason or reason
        self._ending.set()

    async def ended(self) -> str:
        await self._ending.wait()
        return self.reason

    async def stop(self) -> None:
        tasks, self.tasks = self.tasks.values(), {}
        for task in tasks:
            task.cancel()
        while not all(task.done() for task in tasks):
            await self.clock.sleep(0)

    async def _keep(
        self, name: str, run: "Callable[..., Awaitable[None]]", arguments: "Any"
    ) -> None:
        delay = _FIRST_DELAY_MS
        while True:
            started = self.clock.now()
            try:
                return await run(*arguments)
            except Exception as error:
                known = isinstance(error, SettingsError)
                self.last_error = f"{name}: {error if known else describe(error)}"
            if self.clock.now() - started > _LONGEST_DELAY_MS:
                delay = _FIRST_DELAY_MS
            self.restarts[name] = self.restarts.get(name, 0) + 1
            log(f"{self.last_error}; restarting it in {delay // 1000} s")
            await self.clock.sleep(delay)
            delay = min(2 * delay, _LONGEST_DELAY_MS)

"""Which read comes next, within the guide's average of one read a second."""

import asyncio

from mep.link import ALERT_HOLD_OFF_MS
from mepapp.platform import memory

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Awaitable, Callable
    from typing import Any

    from mep.runtime import Clock

READ_COST_MS = 1000
PATIENCE_MS = 60_000  # before a frame of history goes, whatever the budget says
QUIET_MS = ALERT_HOLD_OFF_MS + 50
SHORTEST_QUIET_CYCLE_MS = 1500  # a shorter cycle has no room for a quiet second
_MOST_CREDIT_MS = 3 * READ_COST_MS
_MOST_DEBT_MS = 10 * READ_COST_MS  # retries are not held against us for long
_LONGEST_REST_MS = 2000
_SLOW_READ_MS = 350
_LOOK_MS = 40


class Job:
    """Something to read every `period_ms`, for a `group` of the state if it names one."""

    punctual = False  # whether it never waits for the budget

    def __init__(
        self,
        run: "Callable[..., Awaitable[Any]]",
        period_ms: int,
        group: str = "",
        *arguments: "Any",
    ) -> None:
        self.run = run
        self.period_ms = period_ms
        self.group = group
        self.arguments = arguments
        self.due = 0


class Schedule:
    """Each cycle reads the power, then what else is due and affordable, and then falls quiet."""

    def __init__(self, refresh_ms: int, now: int) -> None:
        self.refresh_ms = refresh_ms
        self.jobs: list[Job] = []
        self.background: list[Job] = []  # frames of history. Each runs by its due time at least.
        self.awaits_alerts = False  # which only come after a quiet second
        self.cycle_start = now
        self._credit = 0
        self._credited_at = now

    def restart(self, now: int) -> None:
        """Begin anew after a burst, which the budget does not count."""
        self.cycle_start = self._credited_at = now
        self._credit = 0

    def spend(self, reads: int, now: int) -> None:
        credit = min(self._credit + now - self._credited_at, _MOST_CREDIT_MS) - reads * READ_COST_MS
        self._credit = max(credit, -_MOST_DEBT_MS)
        self._credited_at = now

    def done(self, job: Job, started: int) -> None:
        job.due = started + job.period_ms

    def next_job(self, now: int, first: bool) -> "Job | None":
        """What to read after the power, or after that. None ends the cycle."""
        background = min(self.background, key=lambda job: job.due) if self.background else None
        urgent = background and now >= background.due
        # Urgent frames may take the quiet second, or half of it where `end_cycle` must make it up.
        made_up = self.awaits_alerts and self.refresh_ms >= SHORTEST_QUIET_CYCLE_MS
        quiet_ms = made_up * QUIET_MS // 2 if urgent else QUIET_MS
        if not first and now + _SLOW_READ_MS + quiet_ms > self.cycle_start + self.refresh_ms:
            return None
        for job in self.jobs:
            if first and job.punctual and now + self.refresh_ms + _SLOW_READ_MS > job.due:
                return job
        due = [job for job in self.jobs if job.due <= now and not job.punctual]
        neediest = min(due, key=lambda job: job.due + job.period_ms) if due else None
        # Where history or a fast refresh takes the budget, slow jobs run at half their rate.
        if neediest and now >= neediest.due + neediest.period_ms:
            return neediest
        return background or neediest if urgent or self._credit >= READ_COST_MS else None

    def end_cycle(self, now: int, last_request: int) -> int:
        """When the next cycle starts."""
        planned = self.cycle_start + self.refresh_ms
        start = max(planned, now)
        if self.awaits_alerts and self.refresh_ms >= SHORTEST_QUIET_CYCLE_MS:
            # Where the peripheral takes more than the slow reads can spare, the power waits too.
            rest = min(-self._credit - _MOST_CREDIT_MS, _LONGEST_REST_MS)
            rest = min(rest, planned + QUIET_MS - last_request)  # but not long, after a full cycle
            start = max(start, last_request + max(rest, QUIET_MS))
        self.cycle_start = planned if start - planned < _SLOW_READ_MS else start  # make up a little
        return start


class Turns:
    """Makes one task's reads wait for the schedule, a frame at a time.

    The task calls `take` before each frame. Polling waits until its next `take` or `release`.
    """

    def __init__(self, schedule: Schedule, clock: "Clock") -> None:
        self._waiting = schedule.background
        self._clock = clock
        self._granted = asyncio.Event()
        self._returned = asyncio.Event()

    async def take(self, urgent: bool = False, in_scope: bool = False) -> None:
        """A task that waits `in_scope` gets NoRoom as soon as another job wants its memory."""
        job = Job(self._give, 0)
        job.due = self._clock.now() + (0 if urgent else PATIENCE_MS)
        self._waiting.append(job)
        self.release()
        try:
            while in_scope and memory.scarce and not self._granted.is_set():
                if memory.wanted():
                    raise memory.NoRoom
                await self._clock.sleep(_LOOK_MS)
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

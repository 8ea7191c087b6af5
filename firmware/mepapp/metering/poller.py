"""The one task that uses the line: it reads by the schedule and fills the state."""

from mep.errors import LineError, MepError
from mepapp.platform import log, memory

from . import Line, Stale
from .reader import Reader
from .schedule import Job, Schedule
from .state import POWER, POWER_LIFE_MS, TIME, State

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Awaitable, Callable
    from typing import Any

    from mep.decoding import Block
    from mepapp.plan import Meter, Reads

    Values = dict[str, Any]

RECOVERY_BYTES = 4000
_BACKOFF_MS = (0, 500, 1000, 2000, 4000, 8000)
_LONGEST_WAY_MS = 3000
_SHORT_WAY_MS = 200  # a look at the flags, which the cycle can make up for
_COLLECTION_MS = 50
_LIVES = 3  # a value outlives this many of its periods, so that one lost read leaves no gap
_MOST_REJECTIONS = 4  # failed cycles, before we doubt that the meter still takes our security


class Poller:
    """`new_plan` is awaited whenever there is no plan for the meter."""

    def __init__(
        self,
        line: Line,
        state: State,
        refresh_ms: int,
        new_plan: "Callable[[], Awaitable[tuple[Meter, Reads]]]",
    ) -> None:
        self.line = line
        self.reader = Reader(line.channel)
        self.state = state
        self.clock = state.clock
        self.schedule = Schedule(refresh_ms, self.clock.now())
        self.chores: list[Job] = []  # others' slow reads, which share the budget with ours
        self.busy: Callable[[], bool] = bool  # whether an alert is being served
        self.derive: Callable[[], object] = bool  # adds to a reading before it is shown
        self.rounds = 0  # cycles that have ended, well or badly
        self._new_plan = new_plan
        self._link = line.channel.link
        self._present: list[Block] = []
        self._jobs: list[Job] = []
        self._requests = 0
        self._security: str | None = None  # that we last told of

    def follow(self, meter: "Meter", reads: "Reads") -> None:
        self.reader.meter = self.state.meter = meter
        with memory.on_demand():
            from .jobs import blocks_of, jobs_of, packed

            self.reader.identity = packed(reads["identity"])
            self._present, self._jobs = blocks_of(reads["present"]), jobs_of(reads, self.reader)

    async def run(self) -> None:
        await self.line.start()
        while True:
            try:
                await self._cycle()
                self.line.failures, self.line.heard = 0, True
                await self._rest(self.schedule.end_cycle(self.clock.now(), self._link.sent_at))
            except MepError as error:
                await self._recover(error)
                self.schedule.restart(self.clock.now())
            self.rounds += 1

    async def _recover(self, error: MepError) -> None:
        reader, failures = self.reader, self.line.failures
        rejected = isinstance(error, LineError) and error.answered
        if rejected and failures >= _MOST_REJECTIONS and reader.meter.get("negotiated"):
            reader.meter = {}
        if not reader.meter:
            self.state.clear()
        if failures or not isinstance(error, Stale):  # a new plan may be at hand at once
            self._report(error)
        await self.clock.sleep(_BACKOFF_MS[min(failures, len(_BACKOFF_MS) - 1)])
        self.line.failures += 1
        if isinstance(error, LineError):  # or else the meter answered, and the line is sound
            async with memory.on_demand(RECOVERY_BYTES):
                from .recovery import apply_remedy

                await apply_remedy(self.line, error)

    async def _cycle(self) -> None:
        state = self.state
        if not self.reader.meter:
            state.clear()
            self.follow(*await self._new_plan())
        if await self._give_way():
            self.schedule.cycle_start = self.clock.now()
        resuming = not state.fresh(POWER)
        power = await self.reader.values(self._present)
        if resuming:
            await self._catch_up(power)
        else:
            read_at = self.clock.now()
            for due in self._jobs if state.clocks_may_have_changed() else ():
                if due.group in (TIME, "totals"):  # the offset and the price may be new
                    self._keep(due.group, await self._run(due), _LIVES * due.period_ms)
            state.put(POWER, power, POWER_LIFE_MS, self.clock.now() - read_at)
        state.on_power()
        self.derive()
        if self._security != self.reader.channel.mode:
            self._security = self.reader.channel.mode
            log(f"security: {self.reader.channel.describe()}")
        self._report(None)
        state.publish()
        if resuming:  # the history may now ask for its first frame
            await self.clock.sleep(0)

        first = True
        while not self.busy() and (job := self._next_job(first)):
            self._keep(job.group, await self._run(job), _LIVES * job.period_ms)
            first = False

    async def _give_way(self) -> bool:
        """Alerts come before polling, though not for so long that the power would expire."""
        start = self.clock.now()
        while self.busy() and self.clock.now() - start < _LONGEST_WAY_MS:
            await self.clock.sleep(20)
        return self.clock.now() - start > _SHORT_WAY_MS

    async def _rest(self, until: int) -> None:
        """A board collects its garbage now, or that would hold up the next reading."""
        if memory.limit and until - self.clock.now() > _COLLECTION_MS:
            await self.clock.sleep(until - _COLLECTION_MS - self.clock.now())
            memory.collect()
        await self.clock.sleep(until - self.clock.now())

    async def _catch_up(self, power: "Values") -> None:
        """Read everything in one burst. The state gets all of it at once, or none."""
        burst = [(POWER, power, POWER_LIFE_MS, self.clock.now())]
        for job in self._jobs:
            burst.append(
                (job.group, await self._run(job), _LIVES * job.period_ms, self.clock.now())
            )
        for group, values, life_ms, read_at in burst:
            self._keep(group, values, life_ms, self.clock.now() - read_at)
        self.schedule.jobs = self._jobs + self.chores
        self.schedule.restart(self.clock.now())
        self._requests = self._link.counters["requests"]

    def _keep(self, group: str, values: "Any", life_ms: int, age_ms: int = 0) -> None:
        if values is None:
            return
        if group == "han":
            self.state.han_active = values
        elif group:
            self.state.put(group, values, life_ms, age_ms)

    def _next_job(self, first: bool) -> "Job | None":
        requests = self._link.counters["requests"]
        self.schedule.spend(requests - self._requests, self.clock.now())
        self._requests = requests
        return self.schedule.next_job(self.clock.now(), first)

    async def _run(self, job: Job) -> "Any":
        started, values = self.clock.now(), None
        try:
            values = await job.run(*job.arguments)
        except LineError:
            raise
        except MepError:
            pass  # the meter withholds these values. They expire, and the rest goes on.
        self.schedule.done(job, started)
        if not self.reader.meter:
            raise Stale
        return values

    def _report(self, problem: "MepError | None") -> None:
        before, self.state.problem = self.state.problem, problem
        if problem and not (before and before.kind == problem.kind):
            log(f"{problem}. {problem.advice}".rstrip())
            if not self.state.live:
                self.state.publish()
        elif before and not problem:
            log("the meter answers again")

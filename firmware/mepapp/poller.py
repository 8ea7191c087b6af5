"""The one task that uses the line: it reads by the schedule and fills the state."""

from mep import BadTable, MepError, Meter, Reading, Refused, WearLimit, overlays
from mep.description import Description
from mep.port import find
from mep.runtime import MICROPYTHON

from . import heap
from .log import log
from .recovery import Recovery
from .schedule import Job, Schedule
from .state import POWER, POWER_LIFE_MS, TIME, State

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Awaitable, Callable

TOTALS_MS = 10_000
TARIFF_MS = 20_000
TARIFFS_MS = 30_000
IDT_MS = 30_000
CLOCK_MS = 60_000
HAN_MS = 60_000
_LONGEST_WAY_MS = 3000
_SHORT_WAY_MS = 200  # a look at the flags, which the cycle can make up for
_COLLECTION_MS = 50
_LIVES = 3  # a value outlives this many of its periods, so that one lost read leaves no gap


class Poller:
    def __init__(self, meter: Meter, state: State, recovery: Recovery, refresh_ms: int) -> None:
        self.meter = meter
        self.state = state
        self.recovery = recovery
        self.clock = state.clock
        self.schedule = Schedule(refresh_ms, self.clock.now())
        self.chores: list[Job] = []  # others' slow reads, which share the budget with ours
        self.busy: Callable[[], bool] = bool  # whether an alert is being served
        self.derive: Callable[[], object] = bool  # adds to a reading before it is shown
        self._description: Description | None = None
        self._requests = 0
        self.cycles = 0  # that have ended, well or badly

    async def run(self) -> None:
        heap.tidy()
        await self.recovery.start()
        while True:
            try:
                await self._cycle()
                self.recovery.succeeded()
                await self._rest(self.schedule.end_cycle(self.clock.now(), self.meter.link.sent_at))
            except MepError as error:
                self._report(error)
                await self.recovery.failed(error)
                self.schedule.restart(self.clock.now())
            self.cycles += 1

    async def _cycle(self) -> None:
        if await self._give_way():
            self.schedule.cycle_start = self.clock.now()
        resuming = not self.state.fresh(POWER)
        power = await self.meter.present()
        if self.meter.description is not self._description:
            self.state.clear()
            resuming = True
        self.state.put(POWER, power.raw, POWER_LIFE_MS)
        if resuming:
            await self._catch_up()
        self.derive()
        self._report(None)
        self.state.publish()

        first = True
        while not (resuming or self.busy()) and (job := self._next_job(first)):
            await self._run(job)
            first = False

    async def _give_way(self) -> bool:
        """Alerts come before polling, though not for so long that the power would expire."""
        start = self.clock.now()
        while self.busy() and self.clock.now() - start < _LONGEST_WAY_MS:
            await self.clock.sleep(20)
        return self.clock.now() - start > _SHORT_WAY_MS

    async def _rest(self, until: int) -> None:
        """A board collects its garbage now, or that would hold up the next reading."""
        if MICROPYTHON and until - self.clock.now() > _COLLECTION_MS:
            await self.clock.sleep(until - _COLLECTION_MS - self.clock.now())
            heap.tidy(steady=True)
        await self.clock.sleep(until - self.clock.now())

    async def _catch_up(self) -> None:
        """Read everything in one burst, so that the first reading shown is complete."""
        self._description = None
        heap.tidy()
        description = await self.meter.describe()
        meter = self.meter
        jobs = [
            self._job("totals", meter.totals, TOTALS_MS, punctual=True),
            self._job(TIME, meter.clock, CLOCK_MS),
            self._job("tariff", meter.tariff, TARIFF_MS),
            self._job("identity", self._identity, IDT_MS),
        ]
        try:
            self.state.rollover_wh = await meter.consistently(Description.rollover_wh)
            _, parts = await meter.consistently(Description.energy_blocks)
        except (Refused, BadTable):
            parts = []
        jobs += [self._tariffs_job(part) for part in range(len(parts))]
        han = Job(self._read_han, HAN_MS)
        self.schedule.jobs = jobs + (self.chores or [han])  # a peripheral watches it itself
        for job in [han] + jobs:
            await self._run(job)
        overlays.release()
        heap.tidy()
        self._description = description
        self.schedule.restart(self.clock.now())
        self._requests = meter.link.counters["requests"]

    def _job(
        self,
        group: str,
        read: "Callable[[], Awaitable[Reading]]",
        period_ms: int,
        punctual: bool = False,
    ) -> Job:
        async def run() -> None:
            self.state.put(group, (await read()).raw, _LIVES * period_ms)

        return Job(run, period_ms, punctual)

    def _tariffs_job(self, part: int) -> Job:
        return self._job(f"tariffs {part}", lambda: self.meter.tariffs(part), TARIFFS_MS)

    async def _identity(self) -> Reading:
        await self.meter.describe(check=self._description is not None)
        return await self.meter.identity()

    async def _read_han(self) -> None:
        et51 = await (await self.meter.consistently(find)).configuration()
        self.state.han_active = not et51.get("deactivate_han")

    def _next_job(self, first: bool) -> "Job | None":
        requests = self.meter.link.counters["requests"]
        self.schedule.spend(requests - self._requests, self.clock.now())
        self._requests = requests
        return self.schedule.next_job(self.clock.now(), first)

    async def _run(self, job: Job) -> None:
        started = self.clock.now()
        try:
            await job.run()
        except (Refused, BadTable, WearLimit):
            pass  # the meter withholds these values. They expire, and the rest goes on.
        self.schedule.done(job, started)
        if self._description and self.meter.description is not self._description:
            self.state.clear()  # never mix the values of two meters, or of two set-ups

    def _report(self, problem: "MepError | None") -> None:
        before, self.state.problem = self.state.problem, problem
        if problem and not (before and before.kind == problem.kind):
            log(f"{problem}. {problem.advice}".rstrip())
            if not self.state.live:
                self.state.publish()
        elif before and not problem:
            log("the meter answers again")

"""The stored registers, and what is worked out from them.

Registers are facts: the first that is stored for a time stays, until it is too old for a board.
Costs and peaks can be worked out again. This module lasts and decides which job is next. The jobs
are code on demand, and keep their places here, so that each can give way and resume.
On the smallest heaps a job runs only between two readings, and holds the line meanwhile.

Times are UTC minutes, which unlike seconds since 1970 are small integers on a board.
"""

from mep.errors import BadTable, Refused
from mepapp.metering import Stale
from mepapp.platform import memory

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import TypedDict

    from mepapp.figures import Figures
    from mepapp.metering.reader import Reader
    from mepapp.metering.schedule import Turns
    from mepapp.metering.state import Bar, EarlierMeter, State
    from mepapp.plan import Meter
    from mepapp.settings.parts import HistorySettings

    from .series import Record

    class Jump(TypedDict):
        """Time that the meter skipped, because it had no power or its clock was set forward."""

        first: int  # the end of the last interval before it, or 0 if that is not known
        last: int
        stood: Record | None  # the registers meanwhile
        landed: Record | None  # and at `last`

    class Sweep(TypedDict, total=False):
        """A walk back through the load profile. `fill` adds all but the first three."""

        since: int
        quarters: bool  # or only midnights
        urgent: bool  # its frames do not wait for the read budget
        status: tuple[int, int, int, int]  # the profile's, as the walk began
        block: int  # the sequence number of the block that it is in
        start: int  # of that block
        marks: int  # a bit for each of its intervals that is yet to be looked at
        data: bytes  # intervals that have been read, but not yet stored
        later: tuple[int, int]  # the end of the interval that was looked at last, and its offset
        seen: bool  # whether that one was read
        added: bool  # and whether it was new to us
        broken: bool  # whether this block fails to lead up to the next
        jump: Jump | None  # whose beginning has yet to be found
        jumps: list[Jump]


QUARTER = 15
DAY_MINUTES = 1440
EARLIEST = 21_038_400  # 2010. A clock that says less has not been set.
LONGEST_JUMP = 100 * DAY_MINUTES  # across which the registers are taken to have stood
TRIAL = 7 * DAY_MINUTES  # for so long, a clock that was set ahead may turn out to be wrong
_JOB_BYTES = 16_000  # for the largest, which prices a day, with its data and an open file
_READING_BYTES = 3000
_OUTPUTS_MS = 200  # for a reading to leave the heap
_SLICE_FRAMES, _SLICE_MS = 2, 700
_CLOSING_S = 15  # for the meter to record an interval that has ended
_LATE_MINUTES = 5  # for so long we look each minute for an interval that is due
_STEADY_S = 60  # a clock that moves by less leaves its interval fit for a peak
_AFTER_A_FAULT_MS = 300_000


class History:
    # `upkeep.check` sets these for each meter.
    folder: str
    earlier: "list[EarlierMeter]"
    since: int  # nothing up to this time is stored for this meter
    minutes: int  # the length of a stored interval
    filled: bool  # whether all that the meter has is stored
    new_meter: bool  # whether it has yet to be entered in the chain of meters
    joined: bool  # whether the earlier meters' registers lead up to this one's
    began: int  # when the sweeps were planned
    looked: int  # when we last looked for new intervals
    latest: int  # the end of the meter's newest interval
    block: int  # and its block
    sweeps: "list[Sweep]"
    jumps: "list[Jump]"  # this and the next are for `repair`
    long: "list[int]"  # the ends of intervals that may hold more than their time
    swept: int  # a sweep back to this time has just ended, and the figures have yet to follow
    needs_repair: bool
    needs_tidying: bool
    needs_sums = False
    costs_from: int  # this and the next are the first day to be looked at again, or 0 for none
    peaks_from: int
    utc_offset: int
    last_offset: int  # at `latest`, where there is no load profile

    def __init__(
        self,
        place: "HistorySettings",
        reader: "Reader",
        turns: "Turns",
        state: "State",
        figures: "Figures",
        notes: "dict[str, str]",
    ) -> None:
        self.place = place
        self.root = place["folder"]
        self.settings = figures.settings
        self.reader = reader
        self.turns = turns
        self.state = state
        self.figures = figures
        self.notes = notes
        self.meter: Meter = {}
        self.clock_moved = 0  # by how many seconds, when it last moved far
        self.steady_since = 0  # we have watched the clock since then, and it has not
        self._skew = 0  # of the meter's clock against ours, in seconds
        self.spot_changes = 0  # that we have seen
        self._cramped = memory.scarce  # the heap cannot hold a job and a reading at once
        self._frames_left = self._ends_at = 0  # of a job's time between two readings

    async def run(self) -> None:
        state = self.state
        while True:
            await state.changed(state.version)
            try:
                while self._has_work():
                    await self._next_job()
                    self.turns.release()
                    if self._cramped:
                        break
            except (Stale, memory.NoRoom):
                pass  # the job has kept its place
            except (BadTable, Refused, OSError) as error:
                saving = isinstance(error, OSError)
                self.notes["plots"] = "the history cannot be saved" if saving else str(error)
                self.turns.release()
                await state.clock.sleep(_AFTER_A_FAULT_MS)
                self.meter = {}  # to begin again
            finally:
                self.turns.release()

    def time(self) -> int:
        """UTC in seconds by the meter's clock, even while the meter is silent."""
        return self._skew + self.state.clock.now() // 1000

    def now(self) -> int:
        """The time up to which the meter has had a chance to record. It watches the clock too."""
        state = self.state
        time, local = state.time(), state.local_time()
        if time is None or local is None:
            raise Stale
        moved = time - self.time()
        if abs(moved) >= _STEADY_S:
            self.clock_moved = self._skew and moved
            self.steady_since = max(time, time - moved) // 60 + 1
        self._skew += moved
        self.utc_offset = (local - time) // 60
        return (time - _CLOSING_S) // 60

    def today(self) -> int:
        return (self.time() // 60 + self.utc_offset) // DAY_MINUTES

    def is_due(self) -> bool:
        """Whether an interval may have ended since we last looked, or spot prices have come."""
        now = self.now()
        late = 0 <= now - self.latest // QUARTER * QUARTER - self.minutes < _LATE_MINUTES
        ended = now // QUARTER != self.looked // QUARTER or (late and now != self.looked)
        return ended or self.spot_changes != self.state.spot_changes

    async def turn(self, urgent: bool = True) -> None:
        """Wait for the line. A board's writes do too, or a reply could come meanwhile."""
        if not self._cramped:
            await self.turns.take(urgent or self.place["hurried"], True)
        elif self._frames_left:
            self._frames_left -= 1
        else:
            raise memory.NoRoom
        if self.meter is not self.state.meter:
            raise Stale

    def end_turn(self) -> None:
        if not self._cramped:
            self.turns.release()

    def give_way(self) -> None:
        """Between two steps of a long job. It is taken up again later."""
        if memory.wanted() or (self._cramped and self.state.clock.now() > self._ends_at):
            raise memory.NoRoom

    def bars(self, kind: str) -> "list[Bar]":
        """Of "hours", "days", "months" or "prices". Its code goes when the caller's scope ends."""
        if kind == "prices":
            from .outlook import hourly_prices

            return hourly_prices(self)
        from .bars import bars

        return bars(self, kind)

    def _has_work(self) -> bool:
        if self.now() < EARLIEST:
            self.notes["plots"] = "the meter's clock has not been set"
            return False
        pending = self.meter is not self.state.meter or self.is_due() or self.swept or self.sweeps
        return bool(
            pending or self.needs_repair or self.needs_tidying or self.costs_from or self.peaks_from
        )

    async def _next_job(self) -> None:
        state, cramped = self.state, self._cramped
        due = self.meter is not state.meter or self.is_due()
        if cramped:
            others = due or self.swept or self.needs_repair or self.costs_from or self.peaks_from
            await self.turns.take(bool(others or not self.sweeps or self.sweeps[0]["urgent"]))
            await state.clock.sleep(_OUTPUTS_MS)
            state.drop_json()
            self._frames_left, self._ends_at = _SLICE_FRAMES, state.clock.now() + _SLICE_MS
        async with memory.on_demand(_JOB_BYTES, _OUTPUTS_MS if cramped else 0):
            if self.now() < EARLIEST or not (due or self.meter is state.meter):
                raise Stale  # while we waited for room
            from .jobs import run_next

            cramped = not memory.has_room(_READING_BYTES)
            try:
                await run_next(self, due)
            finally:
                self._cramped = cramped

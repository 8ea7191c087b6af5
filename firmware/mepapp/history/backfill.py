"""Filling the archive from the meter's load profile, from the newest interval backwards.

The work is a stack of steps, as plain data. This module does their reads. What to make of the
replies is in other modules, which a tight heap holds only for that moment.
"""

from mep.errors import BadTable, LineError, Refused
from mepapp.metering import Stale
from mepapp.metering.reader import Reader
from mepapp.metering.schedule import Turns

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from mepapp.metering.state import Bar, State

    Recall = Callable[[int, dict[str, int], dict[str, int]], None]

_CLOSING_S = 15  # for the meter to record an interval that has ended
_AFTER_A_FAULT_MS = 300_000
_ROUND = 720  # minutes between two looks at whether anything older is missing


class Backfill:
    """Times are UTC in minutes.

    `recall` is told a day's number, and the registers at its midnight and the one before.
    """

    def __init__(
        self,
        settings: "dict[str, Any]",
        reader: Reader,
        turns: Turns,
        state: "State",
        recall: "Recall",
    ) -> None:
        self._settings = settings
        self._reader = reader
        self._turns = turns
        self._state = state
        self._recall = recall
        self._work: dict[str, Any] = {}  # see `rounds`

    async def run(self, notes: "dict[str, str]") -> None:
        state = self._state
        while True:
            await state.changed(state.version)
            shape = state.meter.get("profile")
            notes.pop("plots", None)
            if isinstance(shape, str):  # which says why there is none
                notes["plots"] = shape
            if shape and state.local_time() is not None:
                try:
                    await self._follow()
                except (Stale, MemoryError):  # begin again, which costs little
                    pass
                except (BadTable, Refused, OSError) as error:
                    saving = isinstance(error, OSError)
                    notes["plots"] = "the history cannot be saved" if saving else str(error)
                    self._turns.release()
                    await state.clock.sleep(_AFTER_A_FAULT_MS)
                finally:
                    self._turns.release()

    def bars(self, kind: str) -> "list[Bar]":
        from .archive import Archive

        return Archive(self._state.book["store"], self._state).bars(kind)

    async def _follow(self) -> None:
        """For as long as the meter's plan holds."""
        state, plan = self._state, self._state.meter
        steps: list[Any] = []
        work = self._work = dict(self._settings, steps=steps, recall=self._recall)
        work.update(begun=0, urgent=True)
        work["folder"] += "/" + plan["folder"]
        while True:
            now = self._now(plan)
            if not (steps or 0 <= now - work["begun"] < _ROUND):
                steps.append(("rounds.begin", ()))
            elif (
                not work["urgent"]
                and now != work["looked"]
                and (
                    # When an interval has ended, and each minute for a while if it is late.
                    0 <= now - work["due"] < 5 or abs(now - work["looked"]) >= 15
                )
            ):
                steps.append(("rounds.keep_up", ()))
            elif work.get("spot_changes", state.spot_changes) != state.spot_changes:
                steps.append(("reckoning.anew", (), False))
            if not steps:
                self._turns.release()
                await state.changed(state.version)
                continue
            replies = []
            for read in steps[-1][1]:
                replies.append(await self._read(plan, read))
            if len(replies) > 1:  # intervals, which are about to be stored for years
                await self._reader.doubt()
            work["now"] = self._now(plan)
            while not _take_step(work, state, replies):
                await self._read(plan, [])
            state.bars = self.bars  # now that the first step has found the archive to be ours

    def _now(self, plan: "dict[str, Any]") -> int:
        time = self._state.time()
        if self._state.meter is not plan or time is None:
            raise Stale
        return (time - _CLOSING_S) // 60

    async def _read(self, plan: "dict[str, Any]", read: "list[int]") -> bytes:
        """An empty read only waits for a turn."""
        while True:
            await self._turns.take(self._work["urgent"] or self._work["hurried"])
            self._now(plan)
            try:
                data = await self._reader.read(*read) if read else b""
            except LineError:
                continue  # the poller sees to the line before our next turn
            if read and len(data) < read[2]:
                raise BadTable("the load profile is shorter than BT61 says")
            return data


def _take_step(work: "dict[str, Any]", state: "State", replies: "list[bytes]") -> bool:
    """False if there is no memory for it just now. It is then still the next."""
    steps = work["steps"]
    step, depth = steps.pop(), len(steps)
    for again in (False, True):
        try:
            _function(step[0])(work, state, replies[:], *step[2:])
            return True
        except MemoryError:
            del steps[depth:]
    steps.append(step)
    return False


def _function(name: str) -> "Any":
    module, function = name.split(".")
    found = getattr(__import__("mepapp.history." + module, None, None, (function,)), function)
    return found

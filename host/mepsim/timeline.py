"""How time passes in the meter: the model runs on, and each timer fires in its turn."""

import math
from collections.abc import Callable

from mepsim.model import Model
from mepsim.timers import Timers


class Timeline:
    """`now` is the time that a line shares. The timers also count what has been skipped."""

    def __init__(self, model: Model, epoch: float) -> None:
        self._model = model
        self._epoch = epoch
        self._skipped = 0.0
        self.now = 0.0
        self.timers = Timers(lambda: self.elapsed)
        self.on_clock_change: list[Callable[[int, int], None]] = []

    @property
    def elapsed(self) -> float:
        """The time on the timers' scale."""
        return self.now + self._skipped

    @property
    def next_due(self) -> float:
        return self.timers.next_due - self._skipped

    def utc_at(self, elapsed: float) -> int:
        return math.floor(self._epoch + elapsed)

    def advance(self, now: float) -> None:
        while (due := self.next_due) <= now:
            self._fire_at(due, self._skipped)
        self._run_to(now, self._skipped)

    def skip(self, seconds: float) -> None:
        end = self._skipped + seconds
        while (due := self.timers.next_due - self.now) <= end:
            self._fire_at(self.now, due)
        self._run_to(self.now, end)

    def shift_clock(self, seconds: int) -> None:
        """Move the clock, and tell nobody."""
        self._epoch += seconds
        self._model.shift(seconds)

    def set_clock(self, seconds: int) -> None:
        old = self._model.utc
        self.shift_clock(seconds)
        for callback in tuple(self.on_clock_change):
            callback(old, self._model.utc)

    def _fire_at(self, now: float, skipped: float) -> None:
        """Run to the next timer and fire it, unless something on the way cancels it."""
        due = self.timers.next_due
        self._run_to(now, skipped)
        if self.timers.next_due <= due:
            self.timers.fire_next()

    def _run_to(self, now: float, skipped: float) -> None:
        if now > self.now:
            self.now = now
        if skipped > self._skipped:
            self._skipped = skipped
        self._model.run_to(math.floor(self._epoch + self._skipped + self.now))

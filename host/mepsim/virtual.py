"""An asyncio loop on virtual time: whenever it would wait, its clock jumps instead."""

import asyncio
import math
import selectors
from collections.abc import Coroutine
from typing import Any, TypeVar

T = TypeVar("T")

COARSE_FROM = 2.0**22  # seconds; beyond this a float cannot hold asyncio's nanosecond of slack
_TURNS_UNASKED = 64  # of the loop, between two looks for a signal


class Deadlock(RuntimeError):
    """Every task is waiting, and no timer is left to wake one."""


class _JumpingSelector(selectors.DefaultSelector):
    now = 0.0
    _turns = 0

    def select(self, timeout: float | None = None) -> list[tuple[selectors.SelectorKey, int]]:
        only_its_own = len(self.get_map()) == 1  # the loop's wake-up socket, which can wait
        self._turns += 1
        due = timeout is None or not only_its_own or self._turns % _TURNS_UNASKED == 0
        if due and (ready := super().select(0)):
            return ready
        if timeout is None:
            raise Deadlock("every task is waiting, and no timer is left to wake one")
        self.now += timeout
        if self.now > COARSE_FROM:
            self.now = math.nextafter(self.now, math.inf)
        return []


class _VirtualLoop(asyncio.SelectorEventLoop):
    def __init__(self) -> None:
        self._clock = _JumpingSelector()
        super().__init__(self._clock)

    def time(self) -> float:
        return self._clock.now


def run(coroutine: Coroutine[Any, Any, T]) -> T:
    """Like `asyncio.run`, with `loop.time()` from 0. It waits for no thread or other process."""
    with asyncio.Runner(loop_factory=_VirtualLoop) as runner:
        return runner.run(coroutine)

"""The meter's timers. Each has a name, and setting a name again replaces its timer."""

import math
from collections.abc import Callable, Hashable


class Timers:
    def __init__(self, clock: Callable[[], float]) -> None:
        self._clock = clock
        self._running: dict[Hashable, tuple[float, Callable[[], None]]] = {}
        self.next_due = math.inf

    def __contains__(self, name: Hashable) -> bool:
        return name in self._running

    def set(self, name: Hashable, delay: float, action: Callable[[], None]) -> None:
        """Act after `delay` seconds. With no delay, act before returning."""
        self.cancel(name)
        if delay > 0:
            self._running[name] = (self._clock() + delay, action)
            self._find_next()
        else:
            action()

    def cancel(self, name: Hashable) -> None:
        if self._running.pop(name, None):
            self._find_next()

    def fire_next(self) -> None:
        name = min(self._running, key=lambda name: self._running[name][0])
        _, action = self._running.pop(name)
        self._find_next()
        action()

    def _find_next(self) -> None:
        self.next_due = min((due for due, _ in self._running.values()), default=math.inf)

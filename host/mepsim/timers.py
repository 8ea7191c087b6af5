"""The meter's timers. Each has a name, and setting a name again replaces its timer."""

import math
from collections.abc import Callable, Hashable


class Timers:
    def __init__(self, clock: Callable[[], float]) -> None:
        self._clock = clock
        self._running: dict[Hashable, tuple[float, Callable[[], None]]] = {}

    def __contains__(self, name: Hashable) -> bool:
        return name in self._running

    @property
    def next_due(self) -> float:
        return min(due for due, _ in self._running.values()) if self._running else math.inf

    def set(self, name: Hashable, delay: float, action: Callable[[], None]) -> None:
        """Act after `delay` seconds. With no delay, act before returning."""
        self.cancel(name)
        if delay > 0:
            self._running[name] = (self._clock() + delay, action)
        else:
            action()

    def cancel(self, name: Hashable) -> None:
        self._running.pop(name, None)

    def fire_next(self) -> None:
        name = min(self._running, key=lambda name: self._running[name][0])
        _, action = self._running.pop(name)
        action()

"""The meter's own supply: cuts, and who must hear of them."""

from collections.abc import Callable

from mepsim.model import Model
from mepsim.timeline import Timeline


class Power:
    """
    Attributes:
        on_cut: called first at each cut, even one that only prolongs another.
        on_change: called with False as the power goes, and with True as it returns.
        on_return: called last when it returns.
    """

    def __init__(self, model: Model, timeline: Timeline) -> None:
        self._model = model
        self._timeline = timeline
        self._returns = 0.0  # on the timers' scale
        self.on = True
        self.on_cut: list[Callable[[], None]] = []
        self.on_change: list[Callable[[bool], None]] = []
        self.on_return: list[Callable[[], None]] = []

    def cut(self, seconds: float) -> None:
        was_on, self.on = self.on, False
        self._model.registers.outage_count += was_on
        elapsed = self._timeline.elapsed
        self._returns = max(self._returns, elapsed + seconds)
        self._model.dark_until = self._timeline.utc_at(self._returns)
        for callback in self.on_cut:
            callback()
        if was_on:
            self._announce(False)
        self._timeline.timers.set("power", self._returns - elapsed, self._restore)

    def _restore(self) -> None:
        self.on = True
        self._announce(True)
        for callback in self.on_return:
            callback()

    def _announce(self, on: bool) -> None:
        for callback in tuple(self.on_change):
            callback(on)

"""Watching the voltage. Only one that is out of the ordinary is shown to `voltage_events`."""

from .mean import LONGEST_GAP_S, Mean

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable


class VoltageWatch:
    def __init__(self, settings: "dict[str, int]", report: "Callable[[int, str], None]") -> None:
        self.settings = settings
        self.report = report
        self._means = [Mean(settings["average_s"]) for _ in range(3)]
        self.raised: set[int] = set()  # by the code for leaving
        self.since: dict[int, int] = {}  # when the voltage crossed over, if it has yet to count
        self.at = 0

    def update(self, power: "dict[str, int]", now: int, local: "int | None") -> None:
        if now - self.at > 1000 * LONGEST_GAP_S:
            self.since.clear()
        self.at = now
        phases = [phase for phase in (1, 2, 3) if f"voltage_l{phase}_v" in power]
        settings = self.settings
        for phase in phases:
            millivolts = power[f"voltage_l{phase}_v"]
            mean = None if local is None else self._means[phase - 1].add(local, millivolts)
            ordinary = settings["under_v"] <= millivolts <= settings["over_v"]
            if mean is not None or self.raised or self.since or not ordinary:
                from .voltage_events import judge

                judge(self, phase, len(phases) > 1, millivolts, mean)

"""Events for a voltage that stays too high or too low, with the alert codes of SECMP0018."""

from mep.reading import decimal

from ..settings import Settings
from .mean import LONGEST_GAP_S, Mean

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

# The setting, the side of it that is wrong, and the codes for leaving and for returning.
# These are a single-phase meter's codes. On others, the phase's number is added.
_EXTREMES = (("voltage.over_v", 1, 0x8020, 0x808D), ("voltage.under_v", -1, 0x8028, 0x8095))
_AVERAGES = (
    ("voltage.average_over_v", 1, 0x8002, 0x8085),
    ("voltage.average_under_v", -1, 0x8006, 0x8089),
)


class VoltageWatch:
    def __init__(self, settings: Settings, report: "Callable[[int, str], None]") -> None:
        self._settings = settings
        self._report = report
        self._means = [Mean(settings["voltage.average_s"]) for _ in range(3)]
        self._raised: set[int] = set()  # by the code for leaving
        self._since: dict[int, int] = {}  # when the voltage crossed over, if it has yet to count
        self._at = 0

    def update(self, power: "dict[str, int]", now: int, local: "int | None") -> None:
        if now - self._at > 1000 * LONGEST_GAP_S:
            self._since.clear()
        self._at = now
        phases = [phase for phase in (1, 2, 3) if f"voltage_l{phase}_v" in power]
        for phase in phases:
            millivolts = power[f"voltage_l{phase}_v"]
            shift = phase if len(phases) > 1 else 0
            for limit in _EXTREMES:
                self._check(limit, shift, f"L{phase}", millivolts, self._settings["voltage.hold_s"])
            mean = None if local is None else self._means[phase - 1].add(local, millivolts)
            if mean is not None:
                for limit in _AVERAGES:
                    self._check(limit, shift, f"L{phase}'s average", mean, 0)

    def _check(
        self, limit: "tuple[str, int, int, int]", shift: int, what: str, value: int, hold_ms: int
    ) -> None:
        setting, side, leaving, returning = limit
        threshold, key = self._settings[setting], leaving + shift
        outside = side * (value - threshold) > 0
        if outside == (key in self._raised):
            self._since.pop(key, None)
        elif self._at - self._since.setdefault(key, self._at) >= hold_ms:
            del self._since[key]
            self._raised ^= {key}
            where = "above" if (side > 0) == outside else "below"
            text = f"{what} is {'' if outside else 'back '}{where} {decimal(threshold // 100, 1)} V"
            self._report(key if outside else returning + shift, text)

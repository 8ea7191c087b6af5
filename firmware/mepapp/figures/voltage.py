"""Events for a voltage that stays too high or too low, with the alert codes of SECMP0018."""

from mep.formats import decimal

from . import LONGEST_GAP_S, Mean

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from mepapp.settings.parts import VoltageSettings

# The codes for leaving and for returning. These are a single-phase meter's. On others, the
# phase's number is added.
_OVER, _UNDER = (0x8020, 0x808D), (0x8028, 0x8095)
_AVERAGE_OVER, _AVERAGE_UNDER = (0x8002, 0x8085), (0x8006, 0x8089)


class VoltageWatch:
    def __init__(self, settings: "VoltageSettings", report: "Callable[[int, str], None]") -> None:
        self._settings = settings
        self._report = report
        self._means = [Mean(settings["average_s"]) for _ in range(3)]
        self._raised: set[int] = set()  # by the code for leaving
        self._since: dict[int, int] = {}  # when the voltage crossed over, if it has yet to count
        self._at = 0

    def update(self, power: "dict[str, int]", now: int, local: "int | None") -> None:
        if now - self._at > 1000 * LONGEST_GAP_S:
            self._since.clear()
        self._at = now
        phases = [phase for phase in (1, 2, 3) if f"voltage_l{phase}_v" in power]
        settings = self._settings
        for phase in phases:
            millivolts = power[f"voltage_l{phase}_v"]
            shift = phase if len(phases) > 1 else 0
            self._check(_OVER, settings["over_v"], phase, shift, millivolts)
            self._check(_UNDER, settings["under_v"], phase, shift, millivolts)
            mean = None if local is None else self._means[phase - 1].add(local, millivolts)
            if mean is not None:
                self._check(_AVERAGE_OVER, settings["average_over_v"], phase, shift, mean)
                self._check(_AVERAGE_UNDER, settings["average_under_v"], phase, shift, mean)

    def _check(
        self, codes: "tuple[int, int]", limit: int, phase: int, shift: int, value: int
    ) -> None:
        upper, average = codes in (_OVER, _AVERAGE_OVER), codes in (_AVERAGE_OVER, _AVERAGE_UNDER)
        outside, key = value > limit if upper else value < limit, codes[0] + shift
        if outside == (key in self._raised):
            self._since.pop(key, None)
        elif (
            average or self._at - self._since.setdefault(key, self._at) >= self._settings["hold_s"]
        ):
            self._since.pop(key, None)
            self._raised ^= {key}
            what = f"L{phase}'s average" if average else f"L{phase}"
            where = "above" if upper == outside else "below"
            text = f"{what} is {'' if outside else 'back '}{where} {decimal(limit // 100, 1)} V"
            self._report(key if outside else codes[1] + shift, text)

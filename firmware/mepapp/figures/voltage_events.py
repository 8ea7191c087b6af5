"""Events for a voltage that stays too high or too low, with the alert codes of SECMP0018."""

from mep.formats import decimal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Protocol

    class Watch(Protocol):
        settings: dict[str, int]
        report: Callable[[int, str], None]
        raised: set[int]
        since: dict[int, int]
        at: int


# The setting, the side of it that is wrong, and the codes for leaving and for returning.
# These are a single-phase meter's codes. On others, the phase's number is added.
_EXTREMES = (("over_v", 1, 0x8020, 0x808D), ("under_v", -1, 0x8028, 0x8095))
_AVERAGES = (
    ("average_over_v", 1, 0x8002, 0x8085),
    ("average_under_v", -1, 0x8006, 0x8089),
)


def judge(watch: "Watch", phase: int, polyphase: bool, millivolts: int, mean: "int | None") -> None:
    """`mean` is that of a period that has just ended."""
    shift = phase if polyphase else 0
    for limit in _EXTREMES:
        _check(watch, limit, shift, f"L{phase}", millivolts, watch.settings["hold_s"])
    if mean is not None:
        for limit in _AVERAGES:
            _check(watch, limit, shift, f"L{phase}'s average", mean, 0)


def _check(
    watch: "Watch",
    limit: "tuple[str, int, int, int]",
    shift: int,
    what: str,
    value: int,
    hold_ms: int,
) -> None:
    setting, side, leaving, returning = limit
    threshold, key = watch.settings[setting], leaving + shift
    outside = side * (value - threshold) > 0
    if outside == (key in watch.raised):
        watch.since.pop(key, None)
    elif watch.at - watch.since.setdefault(key, watch.at) >= hold_ms:
        del watch.since[key]
        watch.raised ^= {key}
        where = "above" if (side > 0) == outside else "below"
        text = f"{what} is {'' if outside else 'back '}{where} {decimal(threshold // 100, 1)} V"
        watch.report(key if outside else returning + shift, text)

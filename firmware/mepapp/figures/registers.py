"""Energy, from two readings of the registers."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def identity(meter: "dict[str, Any]") -> str:
    """Whose registers they are: the serial number, or failing that all that the meter tells."""
    names = meter["names"]
    return names.get("meter_serial") or " ".join(sorted(names.values()))


def used(
    start: "dict[str, int]", end: "dict[str, int]", rollover: "int | None"
) -> "dict[str, int]":
    """How far each register has moved. One that has gone back without rolling over is left out.

    A register that stood at `rollover` or above counts its digits in tens or hundreds of Wh.
    """
    moves = {}
    for name in start:
        if name in end:
            moved, top = end[name] - start[name], rollover
            while top and top <= start[name]:
                top *= 10
            if top and -top < moved < -top // 2:
                moved += top
            if moved >= 0:
                moves[name] = moved
    return moves

"""Energy, from two readings of the registers."""


def used(
    start: "dict[str, int]", end: "dict[str, int]", rollover: "int | None"
) -> "dict[str, int]":
    """How far each register has moved. One that has gone back without rolling over is left out."""
    moves = {}
    for name in start:
        if name in end:
            moved = end[name] - start[name]
            if rollover and -rollover < moved < -rollover // 2:
                moved += rollover
            if moved >= 0:
                moves[name] = moved
    return moves

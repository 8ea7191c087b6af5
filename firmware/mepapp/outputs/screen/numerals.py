"""Large digits and arrows of any size, drawn with a round pen."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .font import Fill

UP = "^"
DOWN = "v"

# The pen's path on a grid, 0 to 8 across and 0 to g (16) down. A comma lifts the pen.
_ACROSS = 8
_DOWN = 16
_PATHS = {
    "0": "30 50 71 83 8d 7f 5g 3g 1f 0d 03 11 30",
    "1": "13 50 5g",
    "2": "03 11 30 50 71 83 85 77 0g 8g",
    "3": "02 11 30 50 71 83 85 77 58 38,58 79 8b 8d 7f 5g 3g 1f 0e",
    "4": "40 0b 0c 8c,77 7g",
    "5": "70 10 07 57 78 8a 8d 7f 5g 3g 1f 0e",
    "6": "60 40 21 12 05 0d 1f 3g 5g 7f 8d 8a 78 57 37 18 0a",
    "7": "00 80 81 3g",
    "8": "38 17 05 03 11 30 50 71 83 85 77 58 38 19 0b 0d 1f 3g 5g 7f 8d 8b 79 58",
    "9": "2g 4g 6f 7e 8b 83 71 50 30 11 03 06 18 39 59 78 86",
    "-": "09 89",
    ".": "0g 0g",
    UP: "4g 40,07 40 87",
    DOWN: "40 4g,09 4g 89",
}


def _pen(height: int) -> int:
    return max(2, (height + 4) // 8)


def width(char: str, height: int) -> int:
    if char == ".":
        return _pen(height)
    return height * {"-": 6, UP: 16, DOWN: 16}.get(char, 9) // 16


def gap(height: int) -> int:
    return _pen(height)


def paint(fill: "Fill", char: str, y: int, across: int, down: int, rows: int) -> None:
    """Draw in a box at (0, y), leaving out what is not within `rows` of the top."""
    pen = min(_pen(down), across)
    for path in _PATHS[char].split(","):
        last = None
        for point in path.split():
            here = (
                (int(point[0]) * (across - pen) + _ACROSS // 2) // _ACROSS,
                (int(point[1], 17) * (down - pen) + _DOWN // 2) // _DOWN + y,
            )
            if last and min(last[1], here[1]) < rows and max(last[1], here[1]) > -pen:
                _stroke(fill, last, here, pen, rows)
            last = here


def _stroke(
    fill: "Fill", start: "tuple[int, int]", end: "tuple[int, int]", pen: int, rows: int
) -> None:
    x, y = start
    dx, dy = end[0] - x, end[1] - y
    if not (dx and dy):
        _dab(fill, min(x, x + dx), min(y, y + dy), abs(dx) + pen, abs(dy) + pen, pen)
        return
    steps = max(abs(dx), abs(dy))
    for step in range(steps + 1):
        top = y + (2 * dy * step + steps) // (2 * steps)
        if -pen < top < rows:
            _dab(fill, x + (2 * dx * step + steps) // (2 * steps), top, pen, pen, pen)


def _dab(fill: "Fill", x: int, y: int, across: int, down: int, pen: int) -> None:
    """A rectangle with its corners cut."""
    corner = pen // 4
    for cut in range(corner + 1):
        fill(x + cut, y + corner - cut, across - 2 * cut, down - 2 * (corner - cut))

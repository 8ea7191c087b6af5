"""A picture is a short list of marks, from which any strip of its pixels can be painted.

A mark is `(x, y, width, height, ink, painter, content)`, and stays inside its box. Equal marks
make equal pixels, so comparing two lists tells what a panel must be sent.
"""

from . import font, numerals

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator
    from typing import Any

    from .font import Fill

    Painter = Callable[[Fill, Any, int, int, int, int], None]
    Mark = tuple[int, int, int, int, int, Painter, Any]
    Box = tuple[int, int, int, int]

PAPER, FAINT, LABEL, PLAIN, IMPORT, EXPORT, ALERT = range(7)
COLOURS = (0x080C18, 0x283448, 0x90A0B8, 0xF8FCF8, 0xF8B038, 0x40D890, 0xF86860)
MONOCHROME = (0, 0, 1, 1, 1, 1, 1)
STRIP_ROWS = 8


def solid(fill: "Fill", _: None, y: int, width: int, height: int, rows: int) -> None:
    fill(0, y, width, height)


def lettering(fill: "Fill", text: str, y: int, width: int, height: int, rows: int) -> None:
    dot = height // font.HEIGHT
    x = 0
    for char in text:
        for column in font.glyph(char):
            top = y
            while column and top < rows:
                run = 0
                while column & 1:
                    run += dot
                    column >>= 1
                if run:
                    fill(x, top, dot, run)
                top += run + dot
                column >>= 1
            x += dot
        x += dot


def bars(fill: "Fill", spans: bytes, y: int, width: int, height: int, rows: int) -> None:
    """Side by side, each given by its top and its length."""
    count = len(spans) // 2
    for n in range(count):
        top, length = y + spans[2 * n], spans[2 * n + 1]
        if length and -length < top < rows:
            left = n * width // count
            fill(left, top, max((n + 1) * width // count - left, 1), length)


numeral = numerals.paint


def paint(marks: "list[Mark]", box: "Box", fill_rect: "Any", colours: "tuple[int, ...]") -> None:
    """Paint the part of the picture in `box`, on a surface of that size that clips."""
    left, top, across, rows = box
    fill_rect(0, 0, across, rows, colours[PAPER])
    shift = colour = 0

    def fill(x: int, y: int, width: int, height: int) -> None:
        fill_rect(x + shift, y, width, height, colour)

    for x, y, width, height, ink, painter, content in marks:
        if -height < y - top < rows and -width < x - left < across:
            shift, colour = x - left, colours[ink]
            painter(fill, content, y - top, width, height, rows)


def changes(
    old: "list[Mark] | None", new: "list[Mark]", width: int, height: int
) -> "Iterator[Box]":
    """The part of each strip that differs; all of it if the panel's content is unknown."""
    if old is None:
        changed = [(0, 0, width, height)]
    else:
        changed = [mark[:4] for mark in old if mark not in new]
        changed += [mark[:4] for mark in new if mark not in old]
    for top in range(0, height, STRIP_ROWS):
        rows = min(STRIP_ROWS, height - top)
        left, right = width, 0
        for x, y, across, down in changed:
            if -down < y - top < rows:
                left, right = min(left, x), max(right, x + across)
        if left < right:
            yield left, top, right - left, rows

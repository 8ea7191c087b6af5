"""Placing text and figures, in dots of the font, on a panel of any size."""

from . import font, marks, numerals
from .marks import LABEL, PLAIN

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .marks import Mark, Painter


class Sheet:
    """Collects marks. Its coordinates leave out the margin, and a dot is `scale` pixels."""

    def __init__(self, width: int, height: int) -> None:
        self.marks: list[Mark] = []
        self.scale = 2 if width > 128 else 1
        self.tall = height >= 200
        self._margin = 8 if self.tall else 2 * (self.scale - 1)
        self.width = (width - 2 * self._margin) // self.scale
        self.height = (height - 2 * self._margin) // self.scale
        self.top = 17 if self.tall else 13  # of the page's body
        self.pitch = 12 if self.tall else 10  # from one line to the next

    def add(
        self,
        x: int,
        y: int,
        width: int,
        height: int,
        ink: int,
        painter: "Painter" = marks.solid,
        content: "Any" = None,
    ) -> None:
        if width > 0 and height > 0:
            dot, edge = self.scale, self._margin
            box = edge + x * dot, edge + y * dot, width * dot, height * dot
            self.marks.append(box + (ink, painter, content))

    def text(self, x: int, y: int, text: str, ink: int = PLAIN) -> None:
        text = font.shorten(text, self.width - x)
        self.add(x, y, font.width(text), font.HEIGHT, ink, marks.lettering, text)

    def text_before(self, x: int, y: int, text: str, ink: int = PLAIN) -> None:
        self.text(max(x - font.width(text), 0), y, text, ink)

    def centred(self, y: int, text: str, ink: int = PLAIN, size: int = 1) -> None:
        width = font.width(text) * size
        self.add(
            (self.width - width) // 2, y, width, font.HEIGHT * size, ink, marks.lettering, text
        )

    def row(self, y: int, label: str, value: str, ink: int = PLAIN) -> None:
        """A label on the left, which gives way to its value on the right."""
        self.text(0, y, font.shorten(label, self.width - font.width(value) - 3), LABEL)
        self.text_before(self.width, y, value, ink)

    def figure(self, y: int, height: int, digits: str, unit: str, ink: int) -> None:
        """Large digits and their unit, centred, and made smaller if they would not fit."""
        size = 2 if height > 24 else 1
        unit_width = font.width(unit) * size
        base = y + height
        while height > 8 and _span(digits, height) + unit_width > self.width:
            height -= 1
        x = (self.width - _span(digits, height) - unit_width) // 2
        for char in digits:
            width = numerals.width(char, height)
            self.add(x, base - height, width, height, ink, marks.numeral, char)
            x += width + numerals.gap(height)
        top = base - (font.HEIGHT - 1) * size
        self.add(x, top, unit_width, font.HEIGHT * size, LABEL, marks.lettering, unit)


def _span(digits: str, height: int) -> int:
    return sum([numerals.width(char, height) + numerals.gap(height) for char in digits])

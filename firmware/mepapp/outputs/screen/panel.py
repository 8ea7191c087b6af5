"""What the panels share: a picture goes out in strips, and only where it has changed."""

from mep.runtime import Clock

from . import marks

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .marks import Box, Mark

BAD_BUS = "screen.bus, screen.clock and screen.data do not go together on this board"


class Panel:
    colours: "tuple[int, ...]" = marks.MONOCHROME

    def __init__(self, width: int, height: int, clock: Clock) -> None:
        self.width = width
        self.height = height
        self.clock = clock
        self._shown: list[Mark] | None = None

    async def show(self, picture: "list[Mark]") -> None:
        for box in marks.changes(self._shown, picture, self.width, self.height):
            marks.paint(picture, box, self.surface(box[2], box[3]).fill_rect, self.colours)
            self.send(box)
            await self.clock.sleep(0)
        if self._shown is None:
            self.light(True)
        self._shown = picture

    def surface(self, width: int, height: int) -> "Any":
        """A frame buffer for one strip."""
        raise NotImplementedError

    def send(self, box: "Box") -> None:
        """Put what was painted on the surface there."""
        raise NotImplementedError

    def light(self, on: bool) -> None:
        raise NotImplementedError

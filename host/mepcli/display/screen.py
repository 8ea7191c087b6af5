"""The screen's pixels on a PC: in the terminal, and as PNG files."""

import struct
import sys
import zlib
from pathlib import Path

from mepapp.desktop import Desktop
from mepapp.outputs.screen import marks, pages

OLED = (128, 64)
COLOUR = (240, 240)
READINGS_A_PAGE = 3
_OLED_COLOURS = tuple(0xE0F0FF * lit for lit in marks.MONOCHROME)
_HALF_BLOCKS = " ▀▄█"


class Picture:
    """Rows of 0xRRGGBB. Like MicroPython's frame buffers, it clips."""

    def __init__(self, width: int, height: int) -> None:
        self.width = width
        self.height = height
        self.rows = [[0] * width for _ in range(height)]

    def fill_rect(self, x: int, y: int, width: int, height: int, colour: int) -> None:
        left, right = max(x, 0), min(x + width, self.width)
        if left < right:
            for row in range(max(y, 0), min(y + height, self.height)):
                self.rows[row][left:right] = [colour] * (right - left)

    def half_blocks(self) -> list[str]:
        """Two rows a line, with all but black lit."""
        return [
            "".join(_HALF_BLOCKS[bool(a) + 2 * bool(b)] for a, b in zip(upper, lower, strict=True))
            for upper, lower in zip(self.rows[::2], self.rows[1::2], strict=True)
        ]

    def png(self, zoom: int = 1) -> bytes:
        def chunk(body: bytes) -> bytes:
            return struct.pack(">I", len(body) - 4) + body + struct.pack(">I", zlib.crc32(body))

        header = struct.pack(">IIBBBBB", self.width * zoom, self.height * zoom, 8, 2, 0, 0, 0)
        lines = b"".join(
            (b"\0" + b"".join(colour.to_bytes(3) * zoom for colour in row)) * zoom
            for row in self.rows
        )
        chunks = (b"IHDR" + header, b"IDAT" + zlib.compress(lines, 9), b"IEND")
        return b"\x89PNG\r\n\x1a\n" + b"".join(map(chunk, chunks))


def render(app: Desktop, page: int, size: tuple[int, int], shown_ms: int = 0) -> Picture:
    picture = Picture(*size)
    colours = _OLED_COLOURS if size == OLED else marks.COLOURS
    view = pages.View(app.state, app.status, app.parts["figures"]["fuse_a"])
    marks.paint(pages.draw(view, page, *size, shown_ms), (0, 0, *size), picture.fill_rect, colours)
    return picture


def save_pages(app: Desktop, folder: str | Path) -> list[Path]:
    """Write the round's pages as each panel shows it now, and return the files."""
    Path(folder).mkdir(parents=True, exist_ok=True)
    paths = []
    for panel, size, zoom in (("ssd1306", OLED, 4), ("st7789", COLOUR, 2)):
        for page in pages.in_the_round(app.state):
            paths.append(Path(folder, f"{panel}-{pages.PAGES[page]}.png"))
            paths[-1].write_bytes(render(app, page, size).png(zoom))
    return paths


async def show(app: Desktop, count: int | None) -> None:
    """Show the OLED in the terminal, for `count` readings or for ever."""
    state = app.state
    version = seen = shown = page = 0
    last = None
    while shown != count:
        version = await state.changed(version)
        if state.live and state.readings != seen:
            seen = state.readings
            if shown and not shown % READINGS_A_PAGE:
                page = pages.after(state, page)
            shown += 1
        lines = render(app, page, OLED).half_blocks()
        if lines != last:
            _print(lines, first=last is None)
            last = lines


def _print(lines: list[str], first: bool) -> None:
    rule = "─" * len(lines[0])
    frame = "\n".join([f"┌{rule}┐", *(f"│{line}│" for line in lines), f"└{rule}┘"])
    if sys.stdout.isatty():
        # From the top left, so that log lines cannot displace it, and cut off rather than wrapped.
        clear = "\x1b[2J" if first else ""
        frame = f"{clear}\x1b[H\x1b[?7l" + frame + "\x1b[?7h\n\x1b[J"
        print(frame, end="", flush=True)
    else:
        print(frame, flush=True)

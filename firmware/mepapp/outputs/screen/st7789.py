"""An ST7789 colour panel on SPI. The only pixels held are those of one strip."""

import struct

import framebuf
from machine import SPI, Pin

from mep.runtime import Clock
from mepapp.platform import SettingsError

from .marks import COLOURS, STRIP_ROWS
from .panel import BAD_BUS, Panel

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from mepapp.settings.parts import ScreenSettings

    from .marks import Box

_SOFTWARE_RESET = b"\x01"
_WAKE = b"\x11"
_INVERT = b"\x21"  # IPS glass shows a negative without it
_DISPLAY_OFF = b"\x28"
_DISPLAY_ON = b"\x29"
_SET_COLUMNS = b"\x2a"
_SET_ROWS = b"\x2b"
_WRITE = b"\x2c"
_SET_ORIENTATION = b"\x36"
_SET_FORMAT = b"\x3a"
_RGB565 = b"\x55"
_SETTLE_MS = 130  # after a reset, and after waking
_BAUD = 24_000_000

# Upright and flipped: the orientation, and where the glass starts in the controller's 240 by 320.
_MOUNTINGS = {
    "240x240": ((b"\x00", 0, 0), (b"\xc0", 0, 80)),
    "320x240": ((b"\x60", 0, 0), (b"\xa0", 0, 0)),
    "240x135": ((b"\x60", 40, 53), (b"\xa0", 40, 52)),
}


def _on_the_wire(rgb: int) -> int:
    """RGB565 with its bytes swapped: framebuf stores the low one first."""
    colour = rgb >> 8 & 0xF800 | rgb >> 5 & 0x07E0 | rgb >> 3 & 0x001F
    return colour >> 8 | (colour & 0xFF) << 8


def _output(number: "int | None", level: int) -> "Any":
    """A function that sets the pin, or does nothing if there is none."""
    return (lambda _: None) if number is None else Pin(number, Pin.OUT, value=level).value


class St7789(Panel):
    colours = tuple([_on_the_wire(rgb) for rgb in COLOURS])

    def __init__(self, spi: "Any", settings: "ScreenSettings", clock: Clock) -> None:
        size = settings["size"]
        width, height = size.split("x")
        super().__init__(int(width), int(height), clock)
        self._orientation, self._left, self._top = _MOUNTINGS[size][int(settings["flip"])]
        self._strip = memoryview(bytearray(2 * self.width * STRIP_ROWS))
        self._spi = spi
        self._dc = _output(settings["dc"], 0)
        self._cs = _output(settings["cs"], 1)
        self._reset = _output(settings["reset"], 0)
        self._backlight = _output(settings["backlight"], 0)

    async def wake(self) -> None:
        await self.clock.sleep(_SETTLE_MS)
        self._reset(1)
        for command in (_SOFTWARE_RESET, _WAKE):
            await self.clock.sleep(_SETTLE_MS)
            self._command(command)
        await self.clock.sleep(_SETTLE_MS)
        self._command(_SET_FORMAT, _RGB565)
        self._command(_SET_ORIENTATION, self._orientation)
        self._command(_INVERT)

    def surface(self, width: int, height: int) -> "Any":
        return framebuf.FrameBuffer(self._strip, width, height, framebuf.RGB565)

    def send(self, box: "Box") -> None:
        x, y, width, height = box
        x, y = x + self._left, y + self._top
        self._command(_SET_COLUMNS, struct.pack(">HH", x, x + width - 1))
        self._command(_SET_ROWS, struct.pack(">HH", y, y + height - 1))
        self._command(_WRITE, self._strip[: 2 * width * height])

    def light(self, on: bool) -> None:
        self._command(_DISPLAY_ON if on else _DISPLAY_OFF)
        self._backlight(on)

    def _command(self, command: bytes, data: "bytes | memoryview" = b"") -> None:
        self._dc(0)
        self._cs(0)
        self._spi.write(command)
        if data:
            self._dc(1)
            self._spi.write(data)
        self._cs(1)


async def start(settings: "ScreenSettings", clock: Clock) -> Panel:
    try:
        sck, mosi = Pin(settings["clock"]), Pin(settings["data"])
        # Mode 3 also suits the modules that have no chip select.
        spi = SPI(settings["bus"] or 0, _BAUD, polarity=1, phase=1, sck=sck, mosi=mosi, miso=None)
    except ValueError:
        raise SettingsError(BAD_BUS)
    panel = St7789(spi, settings, clock)  # after the bus, which may claim DC's pin as its MISO
    await panel.wake()
    return panel

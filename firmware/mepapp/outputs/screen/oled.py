"""An SSD1306 of 128 by 64 pixels, on I2C."""

import framebuf
from machine import I2C, Pin
from ssd1306 import SSD1306_I2C

from mep.runtime import Clock
from mepapp.platform import SettingsError

from .panel import BAD_BUS, Panel

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from mepapp.settings.parts import ScreenSettings

    from .marks import Box

_ADDRESSES = (0x3C, 0x3D)
_SET_COLUMNS = 0x21
_SET_PAGES = 0x22  # a page of the controller is eight rows, and so one strip
_RESET_MS = 10


class Oled(Panel):
    def __init__(self, i2c: "Any", address: int, flip: bool, clock: Clock) -> None:
        super().__init__(128, 64, clock)
        self._driver = SSD1306_I2C(self.width, self.height, i2c, address)
        self._driver.rotate(not flip)  # the driver calls upright "rotated"

    def surface(self, width: int, height: int) -> "Any":
        return framebuf.FrameBuffer(self._driver.buffer, width, height, framebuf.MONO_VLSB)

    def send(self, box: "Box") -> None:
        x, y, width, _ = box
        for byte in (_SET_COLUMNS, x, x + width - 1, _SET_PAGES, y // 8, y // 8):
            self._driver.write_cmd(byte)
        self._driver.write_data(memoryview(self._driver.buffer)[:width])

    def light(self, on: bool) -> None:
        if on:
            self._driver.poweron()
        else:
            self._driver.poweroff()


async def start(settings: "ScreenSettings", clock: Clock) -> Panel:
    if settings["reset"] is not None:
        reset = Pin(settings["reset"], Pin.OUT, value=0)
        await clock.sleep(_RESET_MS)
        reset.value(1)
        await clock.sleep(_RESET_MS)
    try:
        scl, sda = Pin(settings["clock"]), Pin(settings["data"])
        i2c = I2C(settings["bus"] or 0, scl=scl, sda=sda, freq=400_000)
    except ValueError:
        raise SettingsError(BAD_BUS)
    for address in _ADDRESSES:
        try:
            return Oled(i2c, address, settings["flip"], clock)
        except OSError:
            pass
    raise SettingsError("no SSD1306 answers: check its power, screen.clock and screen.data")

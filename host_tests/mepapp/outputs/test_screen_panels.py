"""Under MicroPython, what goes over the bus makes the pixels that CPython draws."""

import importlib.util
import json
import shutil
import struct

import pytest

from device.screen_scenes import SCENES, firmware, stage
from mepapp.outputs.screen import pages
from mepcli.display import screen as host
from support import ROOT, micropython

pytestmark = micropython.needs_micropython
PINS = {"clock": 10, "data": 11, "dc": 8, "cs": 9, "reset": 12, "backlight": 13, "button": 15}


class St7789:
    """The controller's 240 by 320 memory, of which the glass shows a part."""

    def __init__(self):
        self.memory = {}
        self.registers = {}
        self.lit = False

    def command(self, data):
        (self.last,) = data
        self.registers[self.last] = b""
        self.lit = {0x28: False, 0x29: True}.get(self.last, self.lit)

    def data(self, data):
        self.registers[self.last] = data
        if self.last != 0x2C:
            return
        assert self.registers[0x3A] == b"\x55"
        assert 0x11 in self.registers
        left, right, top, bottom = struct.unpack(">4H", self.registers[0x2A] + self.registers[0x2B])
        (order,) = self.registers[0x36]
        places = [(x, y) for y in range(top, bottom + 1) for x in range(left, right + 1)]
        for (x, y), (colour,) in zip(places, struct.iter_unpack(">H", data), strict=True):
            x, y = (y, x) if order & 0x20 else (x, y)
            self.memory[239 - x if order & 0x40 else x, 319 - y if order & 0x80 else y] = colour

    def seen(self, width, height):
        def place(x, y):
            if (width, height) == (240, 240):
                return x, y
            return (186 - y, 40 + x) if height == 135 else (239 - y, x)

        return [[self.memory[place(x, y)] for x in range(width)] for y in range(height)]

    @staticmethod
    def shade(rgb):
        red, green, blue = rgb.to_bytes(3)
        return red // 8 * 2048 + green // 4 * 32 + blue // 8


class Ssd1306:
    shade = bool

    def __init__(self):
        self.memory = {}
        self.commands = []
        self.lit = self.upright = False

    def command(self, data):
        self.commands += data
        self.lit = {0xAE: False, 0xAF: True}.get(data[0], self.lit)
        if data in (b"\xa0", b"\xa1"):
            self.upright = self.commands[-2:] == [0xC8, 0xA1]

    def data(self, data):
        columns, left, right, rows, top, bottom = self.commands[-6:]
        assert (columns, rows) == (0x21, 0x22)
        places = [(x, y) for y in range(top, bottom + 1) for x in range(left, right + 1)]
        self.memory.update(zip(places, data, strict=True))

    def seen(self, width, height):
        rows = [[self.memory[x, y // 8] >> y % 8 & 1 for x in range(width)] for y in range(height)]
        return rows if self.upright else turned(rows)


def turned(rows):
    return [row[::-1] for row in rows[::-1]]


@pytest.fixture
def play(tmp_path):
    """Runs the scenes, and returns the errors and the traffic."""
    shutil.copy(importlib.util.find_spec("ssd1306").origin, tmp_path)

    def play(scenes, **given):
        given = json.dumps({"turn_s": 0, **PINS, **given})
        folders = ROOT / "lib", ROOT / "firmware", tmp_path
        bus = tmp_path / "bus"
        errors = micropython.run("screen_panels.py", given, bus, *scenes, folders=folders)
        return errors, [line.split(" ") for line in bus.read_text().splitlines()]

    return play


def looks(panel, traffic, size):
    """What the glass shows each time the screen comes to rest; None if it is dark."""
    held = 0
    for kind, data in traffic:
        if kind == "look":
            yield panel.seen(*size) if panel.lit else None
        elif kind == "yield":
            held = 0
        else:
            held += len(data) // 2
            assert held < 2 * 8 * size[0] + 32  # never more than a strip without yielding
            getattr(panel, kind)(bytes.fromhex(data))


def expected(panel, scenes, size, flip):
    for scene in scenes:
        app = stage(firmware(), scene)
        for page in pages.in_the_round(app.state):
            rows = host.render(app, page, size).rows
            shades = {rgb: panel.shade(rgb) for row in rows for rgb in set(row)}
            rows = [[shades[rgb] for rgb in row] for row in rows]
            yield turned(rows) if flip else rows
    yield None  # once the task has ended


def differing(panel, traffic, scenes, size, flip):
    pairs = zip(looks(panel, traffic, size), expected(panel, scenes, size, flip), strict=True)
    return [n for n, (seen, drawn) in enumerate(pairs) if seen != drawn]


@pytest.mark.parametrize(("bus", "flip"), [(1, False), (2, True)])
def test_ssd1306(play, bus, flip):
    errors, traffic = play(SCENES, type="ssd1306", bus=bus, flip=flip)
    assert not errors
    assert not differing(Ssd1306(), traffic, SCENES, host.OLED, flip)


@pytest.mark.parametrize("flip", [False, True])
@pytest.mark.parametrize("size", [(240, 240), (320, 240), (240, 135)])
def test_st7789(play, size, flip):
    scenes = ["factory" if flip else "home"]
    errors, traffic = play(scenes, type="st7789", size="{}x{}".format(*size), flip=flip)
    assert not errors
    assert not differing(St7789(), traffic, scenes, size, flip)


def test_pages_turn_by_themselves(play):
    _, traffic = play(["single"], type="ssd1306", turn_s=2, button=None)
    seen = list(looks(Ssd1306(), traffic, host.OLED))
    drawn = list(expected(Ssd1306, ["single"], host.OLED, False))
    assert [rows[:8] for rows in seen[:-1]] == [rows[:8] for rows in drawn[:-1]]  # the titles


@pytest.mark.parametrize(
    ("given", "error"),
    [({"type": "ssd1306", "bus": 0}, "no SSD1306 answers"), ({"type": "st7789", "bus": 2}, "bus")],
)
def test_a_wrong_bus_is_explained(play, given, error):
    errors, _ = play(["home"], **given)
    assert error in errors[0]

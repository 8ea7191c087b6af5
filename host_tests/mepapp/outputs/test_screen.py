"""The pages, and the screen on a PC."""

import struct
import sys
import zlib

import pytest

from device.screen_scenes import HOME, SCENES, firmware, stage
from mep import MepError
from mepapp.metering.state import POWER
from mepapp.outputs import screen
from mepapp.outputs.screen import figures, font, marks, pages
from mepapp.platform import SettingsError
from mepcli.display import screen as host
from support.rig import Rig

SIZES = [(128, 64), (240, 240), (320, 240), (240, 135)]


def scene(name):
    return stage(firmware(), name)


def draw(app, *arguments):
    view = pages.View(app.state, app.status, app.parts["figures"]["fuse_a"])
    return pages.draw(view, *arguments)


def words(app, page, size=host.OLED, shown_ms=0):
    """What the page says, with large digits run together."""
    return "".join(
        f" {content} " if painter is marks.lettering else content
        for *_, painter, content in draw(app, pages.PAGES.index(page), *size, shown_ms)
        if isinstance(content, str)
    ).replace("  ", " ")


@pytest.mark.parametrize(
    ("name", "page", "expected"),
    [
        ("home", "power", "2348 W v from the grid"),
        ("home", "today", "3.56 EUR Import 12.48 kWh Export 3.15 kWh"),
        ("home", "price", "0.281 EUR/kWh"),
        ("home", "price", "0.66 EUR/h"),
        ("home", "price", "Made-up prices"),
        ("factory", "price", "-123.5 MWK/kWh"),
        ("bare", "price", "18:26 - /kWh"),
        ("home", "phases", "L3 233.1 -4.58 20.4"),
        ("home", "plot", "-1058 W to 2357 W"),
        ("home", "message", "while we work on Åsvägen."),
        ("home", "status", "wifi 192.168.1.57"),
        ("factory", "power", "250.0 kW ^ to the grid"),
        ("factory", "phases", "L1 230.0 -400 -375.0"),
        ("single", "power", "18:26 0 W"),
        ("single", "message", "no message"),
        ("bare", "power", "18:26 -"),
        ("bare", "today", "Import - Export -"),
        ("bare", "phases", "L1 - - -"),
        ("bare", "plot", "18:26 -"),
    ],
)
@pytest.mark.parametrize("size", SIZES[:2])
def test_what_the_pages_say(name, page, expected, size):
    assert expected in words(scene(name), page, size)


@pytest.mark.parametrize("size", SIZES)
def test_the_plot_takes_turns_with_the_meters_history(size):
    said = [words(scene("home"), "plot", size, turn * pages.LEAF_MS) for turn in range(5)]
    assert [text.split()[:2] for text in said] == [
        title.split() for title in ("10 minutes", "24 hours", "31 days", "12 months", "10 minutes")
    ]
    assert "up to 1.08 kWh" in said[1]  # 200 + 11 * 11 * 37 % 900 Wh
    assert words(scene("single"), "plot", size, pages.LEAF_MS).split()[1] == "minutes"


def test_a_single_phase_meter_has_one_row():
    assert words(scene("single"), "phases").endswith("A free L1 230.0 0.00 - ")


def test_without_a_fuse_the_phases_show_power():
    app = scene("home")
    app.parts["figures"]["fuse_a"] = None
    app.state.put(POWER, HOME | {"power_import_l3_w": 0, "power_export_l3_w": 1068}, 1000)
    assert "kW L1 231.4 11.6 - " in words(app, "phases")
    assert "L3 233.1 -4.58 -1.07" in words(app, "phases")


@pytest.mark.parametrize("page", pages.PAGES)
def test_without_a_reading_every_page_says_why(page):
    said = words(scene("silent"), page)
    assert "no data the meter does not answer" in said
    assert page == "status" or said.endswith("18:26 no data the meter does not answer ")


@pytest.mark.parametrize("page", range(len(pages.PAGES)))
def test_switched_off_there_is_only_the_reason(page):
    app = scene("off")
    assert " ".join(mark[-1] for mark in draw(app, page, 240, 240)) == app.state.reason


def test_a_long_message_is_shown_a_screenful_at_a_time():
    app = scene("home")
    app.state.set_message(" ".join(f"word{n}" for n in range(50)))
    leaves = [words(app, "message", shown_ms=n * pages.LEAF_MS).split()[2:] for n in range(4)]
    assert [word for leaf in leaves[:3] for word in leaf] == app.state.message.split()
    assert leaves[3] == leaves[0]


@pytest.mark.parametrize("size", SIZES)
@pytest.mark.parametrize("name", [*SCENES, "wordy"])
def test_marks_stay_in_their_boxes_and_text_never_overlaps(name, size):
    app = scene("silent" if name == "wordy" else name)
    if name == "wordy":
        app.state.problem = MepError("a very long reason " * 30)
        app.notes["mqtt"] = "x" * 300
    for page in range(len(pages.PAGES)):
        taken = []
        for x, y, width, height, _, painter, content in draw(app, page, *size):
            assert 0 <= x < x + width <= size[0]
            assert 0 <= y < y + height <= size[1]
            fills = []
            painter(lambda *box, to=fills: to.append(box), content, 0, width, height, height)
            assert all(0 <= a <= width - w and 0 <= b <= height - h for a, b, w, h in fills)
            if isinstance(content, str):
                assert not any(-width < x - a < w and -height < y - b < h for a, b, w, h in taken)
                taken.append((x, y, width, height))


def test_only_the_digit_that_changed_is_sent_again():
    app = scene("home")
    before = draw(app, 0, 240, 240)
    assert not list(marks.changes(before, draw(app, 0, 240, 240), 240, 240))
    app.state.put(POWER, HOME | {"power_net_w": 2349}, 1000)
    boxes = marks.changes(before, draw(app, 0, 240, 240), 240, 240)
    assert 0 < sum(width * height for _, _, width, height in boxes) < 240 * 240 // 12


def test_characters_that_the_font_lacks():
    assert list(map(font.glyph, "Łódźž”\u2013Ž電\0")) == list(map(font.glyph, 'Lodzz"-Z??'))
    own = [*map(chr, range(32, 127)), *"åäæéöøüßÅÄÆÖØÜ°€…"]
    assert len(set(map(font.glyph, own))) == len(own)


@pytest.mark.parametrize(
    ("watts", "text"),
    [(9999, "9999 W"), (10_000, "10.00 kW"), (99_995, "100.0 kW"), (-999_950, "-1.000 MW")],
)
def test_power_keeps_to_four_digits(watts, text):
    assert figures.power_text(watts) == text


@pytest.mark.parametrize(
    ("given", "named"),
    [
        ({"bus": None, "clock": 3, "data": 2}, "screen.type needs a board"),
        ({"data": 2}, "screen.clock is missing"),
        ({"clock": 3}, "screen.data is missing"),
        ({"clock": 3, "data": 2}, "screen.dc is missing"),
    ],
)
async def test_what_is_missing_is_named(given, named):
    app = firmware(type="st7789", **given)
    settings = app.parts["screen"] | ({} if "bus" in given else {"bus": 1})
    with pytest.raises(SettingsError, match=named):
        await screen.run(settings, app.state, app.status)


def test_every_page_is_saved_for_both_panels(tmp_path):
    app = scene("home")
    host.save_pages(app, tmp_path / "new")
    assert len(list((tmp_path / "new").glob("*.png"))) == 14
    data = (tmp_path / "new" / "st7789-power.png").read_bytes()
    assert struct.unpack(">II", data[16:24]) == (480, 480)
    lines = zlib.decompress(data[41:-16])
    row = lines[160 * (1 + 480 * 3) + 1 :][: 480 * 3]
    expected = host.render(app, 0, host.COLOUR).rows[80]
    assert [int.from_bytes(row[n : n + 3]) for n in range(0, len(row), 6)] == expected


@pytest.mark.parametrize("tty", [False, True])
async def test_the_terminal_turns_pages_and_stops(capsys, monkeypatch, tty):
    monkeypatch.setattr(sys.stdout, "isatty", lambda: tty)
    async with Rig().app() as app:
        await host.show(app, host.READINGS_A_PAGE + 1)
        assert app.state.readings == host.READINGS_A_PAGE + 1
        today = host.render(app, 1, host.OLED).half_blocks()
    out = capsys.readouterr().out
    assert [line[1:-1] for line in out.split("┌")[-1].splitlines()[1:33]] == today
    assert ("\x1b[H" in out) == tty

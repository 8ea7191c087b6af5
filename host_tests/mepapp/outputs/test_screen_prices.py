"""The price page, read back from its pixels."""

from datetime import UTC, datetime

import pytest

import mepsim
from device.screen_scenes import HOME, MIDNIGHT, PRICES, firmware, stage
from mepapp.metering.state import POWER, TIME
from mepapp.outputs.screen import marks, pages
from mepcli.display import screen as host
from support.history import running
from support.rig import until

PAGE = pages.PAGES.index("price")
HOURS = [1000 * price for price in PRICES] + [500 * (price + 20) for price in PRICES]


def view_of(app):
    return pages.View(app.state, app.status, None)


def priced(prices):
    app = stage(firmware(), "home")
    app.state.history.bars = lambda _: [
        (MIDNIGHT + 3600 * n, price, 0) for n, price in enumerate(prices)
    ]
    return app


def columns(app, size):
    """For each hour: its bar's colour, and its pixels above and below the line. None if no bar."""
    drawn = pages.draw(view_of(app), PAGE, *size)
    x, y, width, height, *_, (zero, _) = next(mark for mark in drawn if mark[5] is marks.bars)
    rows, found = host.render(app, PAGE, size).rows[y : y + height], []
    for left in range(x, x + width, width // 48):
        colour = rows[zero][left]
        above, below = ([row[left] for row in part] for part in (rows[:zero], rows[zero + 1 :]))
        empty = colour in (0, marks.COLOURS[marks.FAINT])
        found.append(None if empty else (colour, above.count(colour), below.count(colour)))
    return found


def hours_in(found, ink):
    return [n for n, bar in enumerate(found) if bar and bar[0] == marks.COLOURS[ink]]


@pytest.mark.parametrize("size", [(128, 64), (240, 240), (320, 240), (240, 135)])
def test_each_bar_is_as_long_as_its_price_and_a_negative_one_hangs(size):
    found = columns(priced(HOURS), size)
    tallest = max(above for _, above, _ in found)
    assert tallest >= 16
    expected = [price * tallest / max(HOURS) for price in HOURS]
    assert [above - below for _, above, below in found] == pytest.approx(expected, abs=1.1)
    assert [n for n, (*_, below) in enumerate(found) if below] == [12, 13, 14]


@pytest.mark.parametrize(
    ("prices", "cheapest"),
    [
        (HOURS, [12, 13, 14, 36, 37, 38]),
        (HOURS[:24] + [None] * 24, [12, 13, 14]),
        (HOURS[:26] + [None] * 22, [12, 13, 14]),  # two hours say nothing of tomorrow's cheapest
        ([-price for price in range(48)], [21, 22, 23, 45, 46, 47]),
        ([5] * 6 + [9] * 42, [0, 1, 2, 3, 4, 5]),
        ([31_000] * 48, []),
        ([0] * 48, []),
    ],
)
def test_now_and_the_cheapest_hours_stand_out(prices, cheapest):
    found = columns(priced(prices), host.COLOUR)
    assert (hours_in(found, marks.PLAIN), hours_in(found, marks.EXPORT)) == ([18], cheapest)
    assert [bar is None for bar in found] == [price is None for price in prices]


def test_without_colour_they_are_marked_below_the_bars():
    rows = host.render(priced(HOURS), PAGE, host.OLED).rows
    underlined = {(x - 32) // 2 for x in range(32, 128) if rows[61][x]}
    assert underlined == {12, 13, 14, 18, 36, 37, 38}
    assert [bool(rows[63][32 + 2 * hour]) for hour in (13, 18)] == [False, True]


def test_the_hours_are_worked_out_only_when_they_may_have_changed():
    app, asked = priced(HOURS), []
    state, view, bars = app.state, view_of(app), app.state.history.bars
    state.history.bars = lambda kind: asked.append(kind) or bars(kind)

    def redraws():
        for shown_ms in range(0, 20_000, 2500):
            state.publish()
            pages.draw(view, PAGE, *host.OLED, shown_ms)
        return len(asked)

    assert redraws() == 1
    state.spot_changes += 1
    assert redraws() == 2
    state.put(TIME, dict(state.fresh(TIME), time=state.time() + 3600), 1000)
    assert (redraws(), view.outlook.now) == (3, 19)


def test_a_long_credit_is_shown_a_line_at_a_time():
    app = stage(firmware(), "home")
    credit = app.state.history.settings["prices"]["credit"] = "One two three four five six seven"
    said = set()
    for turn in range(4):
        drawn = pages.draw(view_of(app), PAGE, *host.OLED, turn * pages.LEAF_MS)
        said |= {word for mark in drawn if mark[5] is marks.lettering for word in mark[6].split()}
    assert said > set(credit.split())


def test_the_page_is_in_the_round_only_with_a_price():
    state = stage(firmware(), "home").state
    assert pages.after(state, PAGE - 1) == PAGE
    state.put(POWER, {name: HOME[name] for name in HOME if "price" not in name}, 1000)
    assert pages.after(state, PAGE - 1) == pages.after(state, PAGE) == PAGE + 1
    assert pages.after(state, 0, len(pages.PAGES) - 1) == 0


@pytest.mark.parametrize(
    ("start", "now", "tomorrow"),
    [((10, 26, 0, 30), 2, 25), ((10, 26, 1, 30), 3, 25), ((3, 30, 1, 30), 2, 23)],
)
async def test_now_is_found_when_the_clocks_change(start, now, tomorrow, tmp_path):
    sim = mepsim.Meter(start=datetime(2025, *start, tzinfo=UTC))
    fees = [{"per_kwh": 0.1, "hours": "06:00-24:00"}]
    async with running(sim, tmp_path, prices__fees=fees) as app:
        await until(lambda: "price_import_per_kwh" in app.state.values(), 60)
        view = view_of(app)
        pages.draw(view, PAGE, *host.OLED)
    assert (view.outlook.now, view.outlook.tomorrow) == (now, tomorrow)
    assert view.outlook.cheapest == [*range(tomorrow - 18), *range(tomorrow, tomorrow + 6)]

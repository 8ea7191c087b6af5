"""The page in Chromium: on made-up stored files, and from the firmware's own server."""

import asyncio
import contextlib
import csv
import gzip
import io
import json
import math
import re
import threading
import zlib
from datetime import UTC, date, datetime, time, timedelta
from decimal import ROUND_HALF_UP, Decimal, localcontext
from functools import cache
from zoneinfo import ZoneInfo

import pytest
from playwright.sync_api import expect

import mep
from device.hand_fed import firmware, meet
from mepapp.figures import used
from mepapp.outputs.grid import Feed
from mepcli.build import dist
from mepsim import virtual
from support import ROOT, chromium
from support.history import open_by_hand
from support.rig import Rig, free_port, until

pytestmark = chromium.needs_chromium
HOSTILE = '<img src=x onerror="document.title=1">\\'
VIENNA, EPOCH, BIAS = ZoneInfo("Europe/Vienna"), date(1970, 1, 1), 10**9
SHORT_DAY, LONG_DAY = date(2026, 3, 29), date(2026, 10, 25)
# Working days' evenings, every night, and a winter that begins on the long day.
FEES = [
    [10_000, 1020, 1260, 0b0011111, [1, 1], [12, 31]],
    [1500, 1320, 360, 127, [1, 1], [12, 31]],
    [3000, 0, 1440, 127, [10, 25], [3, 28]],
]


def start_of(quarter):
    return datetime.fromtimestamp(900 * quarter, VIENNA)


def quarters_of(day):
    first, end = (datetime.combine(day + timedelta(n), time(), VIENNA) for n in (0, 1))
    return range(int(first.timestamp()) // 900, int(end.timestamp()) // 900)


def days_from(first, last):
    return [first + timedelta(n) for n in range((last - first).days + 1)]


def hump(quarter, hour, width):
    return math.exp(-(((quarter % 96 / 4 - hour) / width) ** 2))


@cache
def energy(quarter):
    """Wh taken and given by a home with solar panels."""
    noise, weather = (zlib.crc32(b"%d" % n) % 100 for n in (quarter, quarter // 96))
    summer = (1 - math.cos(quarter / 96 / 365.25 * math.tau)) / 2
    use = 170 - 90 * summer + noise + 280 * hump(quarter, 6, 1) + 480 * hump(quarter, 17.5, 1.8)
    sun = (250 + 900 * summer) * (0.4 + weather / 100) * hump(quarter, 11, 2.4)
    return max(round(use - sun), 0) + noise // 20, max(round(sun - use), 0)


def spot(quarter):
    """Hundred-thousandths for a kWh. Around noon it is below zero even with the fees."""
    shape = 7000 * hump(quarter, 6.5, 1.6) + 9000 * hump(quarter, 18, 2)
    dip = (15_000 + quarter // 96 % 3 * 1500) * hump(quarter, 11.3, 2)
    return round(8500 + shape - dip) + quarter * 37 % 11 * 60


def price(quarter):
    """The settings of `Home`, said another way."""
    start = start_of(quarter)
    fees = Decimal("0.1") * (start.weekday() < 5 and 17 <= start.hour < 21)
    fees += Decimal("0.015") * (start.hour >= 22 or start.hour < 6)
    fees += Decimal("0.03") * (not SHORT_DAY <= start.date().replace(year=2026) < LONG_DAY)
    return (Decimal(spot(quarter)) / 100_000 + Decimal("0.02") + fees) * Decimal("1.2")


def cost(*quarters):
    """Of one interval."""
    taken, given = (Decimal(sum(way)) / 1000 for way in zip(*map(energy, quarters), strict=True))
    earned = sum(Decimal(spot(quarter)) / 100_000 - Decimal("0.005") for quarter in quarters)
    return (taken * sum(map(price, quarters)) - given * earned) / len(quarters)


def kwh(quarters, way=0):
    return Decimal(sum(energy(quarter)[way] for quarter in quarters)) / 1000


def file_of(records, number):
    data = b""
    for n in range(336 * number, 336 * number + 336):
        offset, *values = records.get(n, (0, 0, 0))
        body = bytes([offset // 15 + 128])
        body += b"".join(b"\xff" * 5 if v is None else v.to_bytes(5, "little") for v in values)
        data += body + bytes([zlib.crc32(body) % 255 + 1]) if n in records else bytes(12)
    return data.rstrip(b"\0")


@cache
def built_page():
    return gzip.decompress(dist.packed_page(ROOT / "firmware/mepapp/outputs/web/page.html"))


class Home:
    """A board's answers at 14:20 on `today`, with `days` of history before it."""

    def __init__(self, today, days=9, step=1, rollover=None):
        now = datetime.combine(today, time(14, 20), VIENNA)
        self.series = {name: {} for name in ("quarters", "days", "spot", "costs", "mbus1")}
        self.asked, self.busy, self.torn = [], 0, None
        self.present = int(now.timestamp()) // 900
        registers = [4_960_000, 990_000]
        for quarter in range(quarters_of(today - timedelta(days))[0], self.present + 1):
            shown = [wh % (rollover or 10**12) for wh in registers]
            mark = start_of(quarter - 1).utcoffset().seconds // 60, *shown
            if quarter % step == 0:
                self.series["quarters"][quarter] = mark
            if start_of(quarter).time() == time():
                self.series["days"][(start_of(quarter).date() - EPOCH).days] = mark
            registers = [wh + more for wh, more in zip(registers, energy(quarter), strict=True)]
        for n in range(
            min(self.series["quarters"]) // 2, quarters_of(today + timedelta(2))[0] // 2
        ):
            self.series["spot"][n] = 0, spot(2 * n) + BIAS, spot(2 * n + 1) + BIAS
        self.prices = {"currency": "EUR", "import": [200], "export": [-50], "vat": 2000}
        self.prices |= {"fees": FEES, "spot": True, "credit": HOSTILE}
        clock = {"utc_offset_min": now.utcoffset().seconds // 60}
        self.store = clock | {"version": 1, "time": int(now.timestamp()), "zone": [60, 60]}
        self.store |= {"rollover": rollover, "interval_min": 15 * step, "filling": False}
        self.store |= {"prices": self.prices, "peak": {"minutes": 60, "days": 3, "windowed": False}}
        self.reading = clock | {"time": f"{now.astimezone(UTC):%Y-%m-%dT%H:%M:%SZ}"}
        self.reading |= {"energy_import_wh": shown[0] + 7, "energy_export_wh": shown[1]}
        self.reading |= {"power_net_w": 1234, "currency": "EUR"}
        self.status, self.recent = {}, [1234, None, -200]

    def answer(self, route):
        path = route.request.url.removeprefix("http://127.0.0.1:1/")
        event = json.dumps({"reading": self.reading, "status": self.status})
        if not path:
            return route.fulfill(body=built_page(), content_type="text/html")
        if path == "api/stream":
            return route.fulfill(body=f"data: {event}\n\n", content_type="text/event-stream")
        if path == "api/recent":
            return route.fulfill(json={"step_s": 5, "power_net_w": self.recent})
        if path == "api/store":
            return route.fulfill(status=200 if self.store else 404, json=self.store or {})
        if self.busy:
            self.busy -= 1
            return route.fulfill(status=503, body="")
        self.asked.append(path)
        if path == "api/store/prices":
            return route.fulfill(json={"periods": self.periods})
        series, number = path.removeprefix("api/store/").rsplit("/", 1)
        data = bytearray(file_of(self.series.get(series, {}), int(number)))
        if self.torn and (series, int(number)) == ("quarters", self.torn // 336):
            data[self.torn % 336 * 12 + 1] ^= 1
        return route.fulfill(status=200 if data else 404, body=bytes(data))


@pytest.fixture(scope="module")
def browser():
    with chromium.launched(timeout_ms=15_000) as browser:
        yield browser


@pytest.fixture
def visit(browser):
    """Opens the page on a phone, in a time zone far from the meter's."""
    pages, errors = [], []

    def visit(home=None, locale="en-GB", script="", clock=False):
        page = browser.new_page(
            viewport={"width": 360, "height": 740},
            locale=locale,
            timezone_id="America/Los_Angeles",
            has_touch=True,
        )
        pages.append(page)
        page.on("pageerror", lambda error: errors.append(error))
        page.add_init_script(script)
        if clock:
            page.clock.install()
        if home:
            page.route("**/*", home.answer)
            page.goto("http://127.0.0.1:1/")
            expect(page.locator("#power")).to_have_text(re.compile("234 W"))
        return page

    with localcontext(rounding=ROUND_HALF_UP):  # as a browser formats
        yield visit
    for page in pages:
        assert page.evaluate("document.documentElement.scrollWidth") <= 360
        assert (page.title(), page.locator("img").count(), errors) == ("Electricity", 0, [])
        page.close()


def press(page, *names):
    for name in names:
        page.get_by_role("button", name=name, exact=True).press("Enter")


def holds(page, part, text):
    expect(page.locator(part)).to_contain_text(text)


def download(page, first, last, step):
    expect(page.locator("#to")).not_to_have_value("")
    page.evaluate("document.querySelector('details').open = true")
    page.fill("#from", str(first))
    page.fill("#to", str(last))
    page.select_option("#step", step)
    with page.expect_download() as file:
        press(page, "Download")
    return file.value.path().read_bytes().decode()


def rows_of(page, first, last, step):
    return list(csv.DictReader(io.StringIO(download(page, first, last, step)[1:])))


def close_to(cell, value):
    return abs(Decimal(cell) - value) <= Decimal("0.0000006")


@pytest.mark.parametrize(
    ("day", "count", "step"), [(SHORT_DAY, 92, 1), (LONG_DAY, 100, 1), (LONG_DAY, 25, 4)]
)
def test_every_interval_around_a_change_of_the_clock(visit, day, count, step):
    home = Home(day + timedelta(2), days=4, step=step, rollover=1_000_000)
    assert len({mark[2] > 500_000 for mark in home.series["quarters"].values()}) == 2
    page = visit(home)
    rows = rows_of(page, day - timedelta(2), day + timedelta(1), "interval")
    firsts = range(quarters_of(day - timedelta(2))[0], quarters_of(day + timedelta(2))[0], step)
    assert min(map(price, firsts)) < 0
    assert sum(row["Start"].startswith(str(day)) for row in rows) == count
    for row, first in zip(rows, firsts, strict=True):
        quarters, start = range(first, first + step), start_of(first)
        assert (row["Start"], row["Minutes"]) == (f"{start:%Y-%m-%d %H:%M}", str(15 * step))
        assert timedelta(hours=int(row["UTC offset (h)"])) == start.utcoffset()
        assert Decimal(row["Import (kWh)"]) == kwh(quarters)
        assert Decimal(row["Export (kWh)"]) == kwh(quarters, 1)
        assert close_to(row["Import price (EUR/kWh)"], sum(map(price, quarters)) / step)
        assert close_to(row["Cost (EUR)"], cost(*quarters))

    press(page, "Earlier", "Earlier")
    whole = quarters_of(day)
    holds(page, "#totals", f"Import{kwh(whole):.2f} kWhExport{kwh(whole, 1):.2f} kWh")
    press(page, "Cost")
    holds(page, "#totals", f"Cost{sum(cost(*range(q, q + step)) for q in whole[::step]):.2f} EUR")


def test_what_is_not_known_is_a_gap_and_makes_a_total_partial(visit):
    day = date(2026, 6, 9)
    home, quarters = Home(day + timedelta(1), days=2), quarters_of(day)
    marks, home.torn = home.series["quarters"], quarters[30]
    del marks[quarters[10]], home.series["days"][(day - EPOCH).days]
    marks[quarters[20]] = 0, None, None
    marks[quarters[95] + 1] = 120, 5, 5  # fallen, and not by a rollover
    home.series["spot"][quarters[40] // 2] = 0, None, spot(quarters[41]) + BIAS
    home.status = {"outputs": {"cost": "no price for 10:00"}}
    lost = [9, 10, 19, 20, 29, 30, 95]
    page = visit(home)
    rows = rows_of(page, day, day, "interval")
    assert [row["Start"][11:] for row in rows] == [f"{start_of(q):%H:%M}" for q in quarters]
    assert [n for n, row in enumerate(rows) if not row["Import (kWh)"]] == lost
    assert [n for n, row in enumerate(rows) if not row["Cost (EUR)"]] == sorted([*lost, 40])

    press(page, "Week", "Cost")
    holds(page, "#note", "no price for 10:00")
    press(page, "Day", "Energy", "Earlier")
    seen = [quarter for n, quarter in enumerate(quarters) if n not in lost]
    holds(page, "#totals", f"Import (partial){kwh(seen):.2f} kWh")
    expect(page.locator("#bars rect.gap")).to_have_count(len(lost))
    press(page, "Cost")
    paid = sum(cost(quarter) for quarter in seen if quarter != quarters[40])
    holds(page, "#totals", f"Cost (partial){paid:.2f} EUR")
    before, _, row = rows_of(page, day - timedelta(2), day, "day")
    assert list(before.values()) == ["2026-06-07", "", "", "", ""]
    assert row["Note"] == "partial: Import, partial: Export, partial: Cost"
    press(page, "Earlier", "Earlier")
    holds(page, "#note", "Cost is known only where")
    expect(page.locator("#totals")).to_have_text("Not known")


def test_the_days_carry_on_across_a_change_of_meter(visit):
    day = date(2026, 6, 9)
    home, last, number = Home(day + timedelta(1), days=3), quarters_of(day)[40], (day - EPOCH).days
    for name, end in (("quarters", last), ("days", number)):
        records = home.series[name]
        old = {n: records.pop(n) for n in list(records) if n <= end}
        home.series["OLD/" + name] = {n: (r[0], r[1] + 7000, r[2] - 90) for n, r in old.items()}
    home.store["meters"] = [{"folder": "OLD", "quarter": last, "day": number, "shift": [-7000, 90]}]
    days = [day - timedelta(1), day]
    for row, each in zip(rows_of(visit(home), *days, "day"), days, strict=True):
        assert close_to(row["Import (kWh)"], kwh(quarters_of(each)))
        assert close_to(row["Export (kWh)"], kwh(quarters_of(each), 1))
        assert close_to(row["Cost (EUR)"], sum(map(cost, quarters_of(each))))


def test_an_earlier_day_has_the_prices_that_were_in_force(visit):
    day = date(2026, 6, 9)
    home, flat = Home(day + timedelta(1), days=3), {"import": [5000], "export": [0], "spot": None}
    home.store["periods"] = True
    home.periods = [{"day": 0, "prices": flat}, {"day": (day - EPOCH).days, "prices": home.prices}]
    rows = rows_of(visit(home), day - timedelta(1), day, "interval")
    assert {row["Import price (EUR/kWh)"] for row in rows[:96]} == {"0.5"}
    assert close_to(rows[96]["Import price (EUR/kWh)"], price(quarters_of(day)[0]))


def test_todays_figures_stay_when_the_meter_stops_answering(visit):
    day = date(2026, 6, 9)
    home = Home(day, days=1)
    home.reading["energy_export_wh"] += 500
    exported = kwh(range(quarters_of(day)[0], home.present), 1)
    page = visit(home)
    holds(page, "#totals", f"Export{exported + Decimal('0.5'):.2f} kWh")
    home.reading = {"no_data": "the meter does not answer"}
    home.store["time"] += 3 * 3600
    holds(page, "#totals", f"Export until 14:20{exported + Decimal('0.5'):.2f} kWh")
    page.reload()
    holds(page, "#totals", f"Export until 14:15{exported:.2f} kWh")


def test_weeks_months_and_years_by_keyboard_and_touch(visit):
    today = date(2026, 2, 4)
    home = Home(today, days=40)
    home.series["costs"][(date(2026, 1, 28) - EPOCH).days] = 0, BIAS - 1234, None
    page = visit(home)

    def imported(first, last):
        return kwh(
            q for day in days_from(first, last) for q in quarters_of(day) if q < home.present
        )

    press(page, "Week")
    holds(page, "#totals", f"Import{imported(date(2026, 2, 2), today) + Decimal('0.007'):.2f} kWh")
    expect(page.locator("#forward")).to_be_disabled()
    press(page, "Earlier", "Cost")
    week = [day for day in days_from(date(2026, 1, 26), date(2026, 2, 1)) if day.day != 28]
    paid = sum(cost(quarter) for day in week for quarter in quarters_of(day)) - Decimal("12.34")
    holds(page, "#totals", f"Cost{paid:.2f} EUR")
    page.locator("#bars").tap(position={"x": 95, "y": 20})
    holds(page, "#bars + p", "28 Jan 2026 · Cost -12.34 EUR")
    page.locator("#bars").tap(position={"x": 95, "y": 20})
    holds(page, "#range", "Wed, 28 Jan 2026")

    press(page, "Energy", "Year", "Earlier")
    december = imported(date(2025, 12, 26), date(2025, 12, 31))
    holds(page, "#totals", f"Import (partial){december:.2f} kWh")
    press(page, "Later")
    holds(page, "#totals", re.compile(r"^Import\d"))
    for key in ("End", "Home", "ArrowRight", "ArrowLeft"):
        page.press("#bars", key)
    january = f"{imported(date(2026, 1, 1), date(2026, 1, 31)):.2f} kWh"
    holds(page, "#bars + p", f"January 2026 · Import {january}")
    page.press("#bars", "Enter")
    holds(page, "#range", "January 2026")
    holds(page, "#totals", f"Import{january}")
    press(page, "Today")
    holds(page, "#range", "February 2026")
    assert len(home.asked) == len(set(home.asked))


def test_a_register_that_falls_is_judged_as_the_firmware_does(visit):
    page = visit(Home(date(2026, 6, 9), days=0))
    marks = [0, 499, 500, 501, 999, 1000, 4999, 9990, 10_000]
    cases = [(a, b, top) for a in marks for b in marks for top in (None, 999, 1000)]
    found = page.evaluate("cases => cases.map(each => used(...each))", [*map(list, cases)])
    expected = [used({"": a}, {"": b}, top).get("", math.nan) for a, b, top in cases]
    assert found == pytest.approx(expected, nan_ok=True)


def test_bars_stand_at_their_values_on_the_axis(visit):
    day = date(2026, 6, 9)
    page = visit(Home(day + timedelta(1), days=1))
    press(page, "Earlier")
    holds(page, "#totals", f"Import{kwh(quarters_of(day)):.2f}")
    labels = {
        float(label.text_content()): float(label.get_attribute("y")[:-1])
        for label in page.locator("#bars [text-anchor=end]").all()
    }
    scale = (labels[0] - labels[max(labels)]) / max(labels)
    for way, colour in enumerate(("in", "out")):
        drawn = page.eval_on_selector_all(
            f"#bars .{colour}",
            "bars => bars.flatMap(it => ['y', 'height'].map(n => parseFloat(it.getAttribute(n))))",
        )
        heights = [scale * energy(q)[way] / 1000 for q in quarters_of(day) if energy(q)[way]]
        assert drawn == pytest.approx([n for h in heights for n in (labels[0] - h * (1 - way), h)])


def test_fixed_prices_need_only_the_days_and_tariffs_only_the_costs(visit):
    day = date(2026, 6, 9)
    home, whole = Home(day + timedelta(1), days=1), quarters_of(day)
    home.series["quarters"].clear()
    home.prices |= {"spot": None, "fees": [], "import": [2500], "export": [800]}
    page = visit(home)
    press(page, "Earlier", "Cost")
    paid = kwh(whole) * Decimal("0.3") - kwh(whole, 1) * Decimal("0.08")
    holds(page, "#totals", f"Cost{paid:.2f} EUR")
    expect(page.locator("#prices")).to_be_hidden()

    home.prices["import"] = [2500, 1000]
    home.series["costs"][(day - EPOCH).days] = 0, BIAS + 321, None
    page.reload()
    press(page, "Cost", "Earlier")
    holds(page, "#totals", "Cost3.21 EUR")
    holds(page, "#note", "cost is known only by the day")

    home.prices["import"] = None
    page.reload()
    expect(page.locator("#measures")).to_have_text("Energy")


def test_gas_by_day_and_a_csv_with_a_decimal_comma(visit):
    today = date(2026, 6, 14)
    home = Home(today, days=6)
    ours = 1440 * (zlib.crc32(b"4711") & 0xFFFF)
    # Another device, a read that came hours late, and a day without any.
    reads = [(90, 5), (1000, ours + 5), (2500, ours + 65), (4000, ours + 400), None]
    for n, read in enumerate([*reads, (7000, ours + 5), (7250, ours + 5)]):
        if read:
            home.series["mbus1"][(today - EPOCH).days - 6 + n] = 0, *read
    home.reading |= {"mbus1_medium": '=gas;"x"', "mbus1_volume_m3": 7.375, "mbus1_serial": "4711"}
    home.reading["mbus1_local_time"] = f"{today}T14:05:00"
    page = visit(home, "de-AT")
    press(page, '=gas;"x"')
    holds(page, "#totals", "(partial)1,88 m³")
    text = download(page, today - timedelta(6), today + timedelta(3), "day")
    assert text.startswith("\ufeffDate;")
    head, *rows = csv.reader(io.StringIO(text), delimiter=";")
    assert head[4:] == ['Sub-meter: =gas;"x" (m³)', "Note"]
    assert [row[4] for row in rows] == ["", "1,5", "", "", "", "0,25", "0,125"]
    assert Decimal(rows[0][1].replace(",", ".")) == kwh(quarters_of(today - timedelta(6)))
    assert [row[5] for row in rows] == [""] * 6 + ["so far"]

    home.reading["mbus1_serial"] = "4712"
    page.reload()
    press(page, '=gas;"x"')
    holds(page, "#totals", "(partial)1,75 m³")


@pytest.mark.parametrize("tomorrow", [SHORT_DAY, LONG_DAY])
def test_prices_and_the_cheapest_hours(visit, tomorrow):
    today = tomorrow - timedelta(1)
    home = Home(today, days=0)
    page = visit(home)
    holds(page, "#cheapest", f"Now{price(home.present):.3f} EUR/kWh")
    for day, name in ((today, "today"), (tomorrow, "tomorrow")):
        hours = sorted(quarters_of(day)[::4], key=lambda q: sum(map(price, range(q, q + 4))))[:3]
        span = f"{start_of(min(hours)):%H:%M}\N{EN DASH}{start_of(max(hours) + 4):%H:%M}"
        holds(page, "#cheapest", f"Cheapest {name}{span}")
    expect(page.locator("#curve rect:not(.cursor, .band)")).to_have_count(
        96 + len(quarters_of(tomorrow))
    )
    expect(page.locator("#source")).to_have_text(HOSTILE)
    page.press("#curve", "End")
    holds(page, "#curve + p", f"00:00 · Import {price(quarters_of(tomorrow)[-1]):.3f} EUR/kWh")

    home.series["spot"].clear()
    home.status = {"outputs": {"prices": "the service answered 429"}}
    page.reload()
    holds(page, "#source", "Today's prices are missing. · the service answered 429")
    expect(page.locator("#cheapest")).to_be_hidden()


def test_money_and_the_room_before_a_new_peak(visit):
    home = Home(date(2026, 6, 9), days=0)
    home.reading |= {"price_import_per_kwh": 0.3126, "cost_per_hour": -0.001, "cost_month": 1234.5}
    home.reading |= {"power_import_heading_w": 5200, "power_import_left_w": -400}
    home.reading["power_import_peak_month_w"] = 4900
    page = visit(home)
    holds(page, "#money", "Price now0.313 EUR/kWhCost per hour0.00 EURThis month1,234.50 EUR")
    holds(page, "#room", "This hour heads for5,200 WToo much by400 W")
    holds(page, "#peaks", "Month's peak4,900 W")
    holds(page, "#rule", "the mean of the 3 highest hours")
    holds(page, "#recent + p", "-200 W to 1,234 W")


def test_a_busy_board_is_asked_again_and_only_the_newest_files_each_minute(visit):
    home = Home(date(2026, 6, 14), days=9)
    home.busy = 2
    page = visit(home, clock=True)
    holds(page, "#note", "Loading…")
    press(page, "Week", "Cost")
    holds(page, "#totals", "EUR")
    holds(page, "#cheapest", "Now")
    oldest = f"api/store/quarters/{quarters_of(date(2026, 6, 8))[0] // 336}"
    assert home.asked.count(oldest) == 1
    home.asked.clear()
    home.prices["credit"] = "a minute later"
    page.clock.fast_forward(65_000)
    holds(page, "#source", "a minute later")
    assert home.asked.count(f"api/store/quarters/{home.present // 336}") == 1
    assert oldest not in home.asked

    home.store = None
    page.clock.fast_forward(65_000)
    expect(page.locator("#history")).to_be_hidden()
    expect(page.locator("#prices")).to_be_hidden()


def test_the_history_appears_as_soon_as_it_is_filled(visit):
    home = Home(date(2026, 6, 14), days=1)
    whole, home.series, home.store["filling"] = home.series, {}, True
    page = visit(home, clock=True)
    press(page, "Earlier")
    holds(page, "#note", "still being read. Nothing is stored for this time.")
    holds(page, "#source", "missing")
    home.series, home.store["filling"] = whole, False
    page.clock.fast_forward(6000)
    holds(page, "#totals", f"Import{kwh(quarters_of(date(2026, 6, 13))):.2f} kWh")


async def _read():
    return (await Rig().meter.read()).raw


VALUES = virtual.run(_read()) | {"meter_serial": HOSTILE}


@contextlib.contextmanager
def site(**limits):
    """The firmware in a thread. Gives its address, and a way to have it call `action(app)`."""
    app = firmware({"web": {"port": free_port()}, "supply": {"fuse_a": 25}})
    app.parts["web"].update(limits)
    actions, serving = [feed()], threading.Event()

    async def run():
        async with app:
            await until(lambda: "web" in app.notes, 10)
            serving.set()
            while True:
                await until(lambda: actions, 120)
                if not (action := actions.pop(0)):
                    break
                action(app)
                app.state.publish()

    thread = threading.Thread(target=asyncio.run, args=(run(),))
    thread.start()
    try:
        assert serving.wait(30)
        yield app.notes["web"], actions.append
    finally:
        actions.append(None)
        thread.join()


def feed(**changes):
    def action(app):
        app.state.problem = None
        app.state.put("power", VALUES | changes, 60_000)
        app.state.put("time", {"time": VALUES["time"]}, 60_000)
        app.figures.update()

    return action


def starve(app):
    app.state.clear()
    app.state.problem = mep.NoReply()


def test_the_live_cards_from_the_firmware(visit):
    page = visit(clock=True)
    with site() as (address, do):
        page.goto(address)
        for watts, text in ((1234, "1,234 W"), (56_700, "56.7 kW")):
            do(feed(power_import_w=watts, power_export_w=0))
            expect(page.locator("#power")).to_have_text(text)
        do(lambda app: app.state.set_message(HOSTILE))
        expect(page.locator("#message")).to_have_text(HOSTILE)
        holds(page, "#link", HOSTILE)
        expect(page.locator("#history")).to_be_hidden()
        assert page.evaluate("document.documentElement.scrollWidth") <= 360

        do(feed(mbus1_medium="gas", mbus1_volume_m3=1_234_567_000, sag_l1_count=7))
        holds(page, "#subs", "1,234.567 m³")
        holds(page, "#quality", "Sags7")

        do(starve)
        expect(page.locator("#power")).to_have_text("No data")
        expect(page.locator("#reason")).to_have_text("the meter does not answer")
        holds(page, "#advice", "ENABLE")
        expect(page.locator("#phases")).to_be_hidden()
        do(feed())
        expect(page.locator("#phases")).to_be_visible()
    page.clock.fast_forward(11_000)
    expect(page.locator("#reason")).to_have_text("the board does not answer")
    expect(page.locator("#phases")).to_be_hidden()


def test_a_page_without_a_stream_asks_for_the_firmwares_files_one_at_a_time(visit, tmp_path):
    today = VALUES["time"] // 86_400

    def give_history(app):
        meet(app.state, HOSTILE)
        app.state.put("time", {"time": VALUES["time"], "utc_offset_min": 0}, 60_000)
        open_by_hand(app, tmp_path, {today - 1: (0, 1000, 500), today: (0, 5320, 500)})

    count_fetches = """
        const plain = fetch; let open = 0; window.most = 0;
        window.fetch = (...given) => {
          most = Math.max(most, ++open);
          return plain(...given).finally(() => open--);
        };"""
    page = visit(script=count_fetches)
    with site(clients=2, streams=0) as (address, do):
        do(lambda app: app.notes.update(plots="not started: no room", p1="not started: no room"))
        do(lambda app: setattr(app, "feed", Feed(app.state, 1500)))
        do(lambda app: app.feed.heard("SunSpec", "192.0.2.7"))
        do(feed(power_import_w=1234, power_export_w=0))
        do(give_history)
        page.goto(address)
        holds(page, "#link", "Left out for lack of memoryplots, p1")
        holds(page, "#link", "Asked as SunSpecby 192.0.2.7, ")
        expect(page.locator("#power")).to_have_text("1,234 W")
        yesterday = EPOCH + timedelta(today - 1)
        assert download(page, yesterday, yesterday, "day").endswith(f"{yesterday},4.32,0,\r\n")
        assert page.evaluate("most") == 1

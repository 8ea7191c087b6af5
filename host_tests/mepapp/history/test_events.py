"""Events that must lose no stored record, and give no wrong figure.

The loads are steady, so that each right value is plain arithmetic.
"""

import asyncio
import json
import shutil
from dataclasses import replace
from datetime import UTC, date, datetime
from pathlib import Path

import pytest

import mepsim
from mepapp.history.series import PAGE, Series
from mepapp.platform import SettingsError, memory
from mepapp.settings import Settings
from mepsim import DataSet
from support.history import bars, known, running, slowly_until
from support.rig import KEY

HOUR, DAY, YEAR = 3600, 86_400, 365 * 86_400
RELEASED = Path(__file__).parents[2] / "released/0.2.0"
FEES = {"prices__fees": [{"per_kwh": 0.1, "hours": "00:00-12:00"}, {"per_kwh": 0.2}]}  # 6.00 a day


def meter(start, days, watts=1000, **changes):
    """It lives for some days from that UTC time."""
    profile = replace(mepsim.PROFILES["gen3.7"], **changes)
    sim = mepsim.Meter(profile, start=datetime.fromisoformat(start).replace(tzinfo=UTC))
    live(sim, days * DAY, watts)
    return sim


def live(sim, seconds, watts=None):
    if watts is not None:
        sim.household.hold(power_l1_w=watts, power_l2_w=0, power_l3_w=0)
    sim.model.hurrying = True
    sim.skip(seconds)
    sim.model.hurrying = False


def run(sim, folder, **settings):
    return running(sim, folder, peaks=True, meter__refresh_s=5, **settings)


async def settled(app, wait=70):
    """The reading, once the clock has been read and the history has nothing left to do."""
    await asyncio.sleep(wait)
    history = app.state.history
    await slowly_until(
        lambda: not (history.sweeps or history.costs_from or history.peaks_from), 900
    )
    await asyncio.sleep(12)
    return app.state.values()


async def visit(sim, folder, **settings):
    """Start the firmware. Returns its reading and its notes."""
    async with run(sim, folder, **settings) as app:
        return await settled(app, 10), app.notes


def before_today(values):
    return values["cost_month"] - values["cost_today"]


def stored(folder):
    """Every record of the registers."""
    return {
        (path.parent, number): record
        for name in ("quarters", "days")
        for path in folder.glob(f"history/*/{name}/*")
        for series in [Series(str(path.parent))]
        for number in range(int(path.name) * PAGE, int(path.name) * PAGE + PAGE)
        if (record := series.get(number))
    }


# The clock


@pytest.mark.parametrize("seen", [True, False])
@pytest.mark.parametrize(("period", "peak"), [("hour", 9012), ("quarter", 9050)])
async def test_a_clock_set_back_5_s_keeps_the_peak_and_the_costs(period, peak, seen, tmp_path):
    sim, settings = meter("2025-05-31T21:00", 2.5), dict(FEES, peak__period=period)
    live(sim, 16 * 60, 9000)
    if not seen:
        sim.set_clock(-5)
    async with run(sim, tmp_path, **settings) as app:
        await settled(app)
        live(sim, 15 * 60)
        await settled(app)
        if seen:
            sim.set_clock(-5)
        live(sim, 10 * HOUR - sim.model.utc % DAY)
        live(sim, 20 * 60, 0)
        values = await settled(app)
    assert values["power_import_peak_month_w"] == pytest.approx(peak, abs=3)
    assert values["cost_today"] == round((11 + 9.0125) * 30)
    assert before_today(values) == 1200


@pytest.mark.parametrize("wrong", [YEAR, 3 * DAY, -3 * DAY, -25 * YEAR - 100 * DAY])
@pytest.mark.parametrize("seen", ["running", "off", "before the first start"])
async def test_a_clock_that_is_wrong_for_40_minutes_loses_nothing(wrong, seen, tmp_path):
    sim, settings = meter("2025-05-31T21:05", 5.5), dict(FEES, limited=True)
    if seen != "before the first start":
        await visit(sim, tmp_path, **settings)
    before = stored(tmp_path)

    async def go_wrong(app):
        for seconds, lived in ((wrong, 35 * 60), (-wrong, 20 * 60)):
            sim.set_clock(seconds)
            await (settled(app) if app else asyncio.sleep(0))
            live(sim, lived)
            await (settled(app) if app else asyncio.sleep(0))

    if seen != "running":
        await go_wrong(None)
    async with run(sim, tmp_path, **settings) as app:
        await settled(app)
        if seen == "running":
            await go_wrong(app)
        values = await settled(app)
        assert "cost_month" in values, app.notes
        assert before_today(values) == 5 * 600
        since_midnight = (sim.model.utc + 2 * HOUR) % DAY / 3.6
        assert values["energy_import_today_wh"] == pytest.approx(since_midnight, abs=8)
        live(sim, 4 * DAY)
        values = await settled(app)
        assert [bar[1] for bar in bars(app, "days")[-10:-1]] == pytest.approx([24_000] * 9, abs=2)
        assert known(app, "hours") == 24
    assert before_today(values) == pytest.approx(9 * 600, abs=8)
    assert values["power_import_peak_month_w"] == pytest.approx(1000, abs=5)
    after = stored(tmp_path)
    assert before.items() <= after.items()
    assert max(number for _, number in after) <= sim.model.utc // 900


async def test_a_new_meter_whose_clock_is_set_from_2000_has_gaps_before(tmp_path):
    sim = meter("2000-01-01T00:00", 0.1)
    async with run(sim, tmp_path) as app:
        await asyncio.sleep(20)
        assert app.notes["plots"] == "the meter's clock has not been set"
        sim.set_clock(int(datetime(2025, 6, 18, 9, 5, tzinfo=UTC).timestamp()) - sim.model.utc)
        for _ in range(3):
            await settled(app)
            live(sim, HOUR)
        await settled(app)
        assert known(app, "days") == 0
        hours = [bar[1] for bar in bars(app, "hours")[:-1]]
        assert "plots" not in app.notes
    assert hours[:-3] == [None] * 20
    assert hours[-3:] == pytest.approx([917, 1000, 1000], abs=2)  # the first from 09:05


# The meter and the files


@pytest.mark.parametrize("prices", [FEES, {"prices__import": 0.25}])
async def test_days_costs_and_the_peak_carry_on_when_the_meter_is_replaced(prices, tmp_path):
    old = meter("2025-05-31T21:00", 1.5)
    live(old, HOUR, 9000)
    live(old, 2 * DAY + 60, 1000)
    values, _ = await visit(old, tmp_path, limited=True, **prices)
    before = stored(tmp_path)
    new = meter("2025-06-04T09:59:59", 2, serial="NEW", import_wh=7)
    async with run(new, tmp_path, limited=True, **prices) as app:
        after = await settled(app)
        days, month = [bar[1] for bar in bars(app, "days")[-6:-1]], bars(app, "months")[-1][1]
        assert "the meter was replaced on 2025-06-04" in app.notes["history"]
    assert days == pytest.approx([24_000, 32_000, 24_000, 23_750, 24_000], abs=251)
    assert month == pytest.approx(sum(days) + after["energy_import_today_wh"], abs=3)
    assert before_today(after) == pytest.approx(before_today(values) + 1200, abs=8)
    assert after["power_import_peak_month_w"] == pytest.approx(9000, abs=5)
    assert before.items() <= stored(tmp_path).items()


async def test_today_carries_on_with_a_meter_that_has_logged_nothing_yet(tmp_path):
    await visit(meter("2025-06-01T10:01", 2), tmp_path)
    values, _ = await visit(meter("2025-06-03T10:03", 0, serial="NEW"), tmp_path)
    assert values["energy_import_today_wh"] == pytest.approx(12_000, abs=15)
    assert values["energy_import_yesterday_wh"] == pytest.approx(24_000, abs=2)


@pytest.mark.parametrize("name", ["quarters", "days"])
@pytest.mark.parametrize("size", [None, 100])
@pytest.mark.parametrize("which", [min, max])
async def test_a_file_that_is_deleted_or_cut_short_is_fetched_again(name, size, which, tmp_path):
    sim = meter("2025-06-01T10:05", 6)
    async with run(sim, tmp_path) as app:
        await settled(app)
        before, path = stored(tmp_path), which(tmp_path.glob(f"history/*/{name}/*"))
        path.write_bytes(path.read_bytes()[:size]) if size else path.unlink()
        live(sim, 15 * 60)
        await settled(app)
    assert before.items() < stored(tmp_path).items()


async def test_a_days_peak_outlives_its_quarters(tmp_path):
    sim = meter("2025-05-31T21:00", 1.5, data_sets=(DataSet((0, 1), blocks=4),))
    live(sim, HOUR, 9000)
    for days in (1, 2, 2):
        live(sim, days * DAY, 1000)
        await visit(sim, tmp_path, peak__period="hour")
    shutil.rmtree(next(tmp_path.glob("history/*/quarters")))
    values, notes = await visit(sim, tmp_path, peak__period="hour")
    assert values["power_import_peak_month_w"] == pytest.approx(9000, abs=2)
    assert "peaks" not in notes


async def test_figures_that_lack_days_name_them(tmp_path):
    values, notes = await visit(meter("2025-06-03T10:00", 3), tmp_path, **FEES)
    assert not {"cost_month", "cost_last_month"} & values.keys()
    assert notes["cost"].startswith(
        "no cost this month, for lack of 2025-06-01 to 2025-06-03: the registers at midnight"
    )
    assert notes["peaks"] == "may be too low: the history has gaps on 2025-06-01 to 2025-06-03"


@pytest.mark.parametrize("limited", [True, False])
async def test_only_age_removes_files_and_all_meters_share_a_boards_room(limited, tmp_path):
    sim = meter("2025-06-01T10:05", 1)
    page, day = sim.model.utc // 900 // PAGE, sim.model.utc // DAY // PAGE
    for folder, pages in (
        ("history/OLD/quarters", range(page - 30, page - 1)),
        ("history/OLDER/quarters", [page - 40]),
        ("history/OLDER/days", range(day - 14, day)),
        ("prices/1-EUR-AT", range(page // 2 - 13, page // 2 + 1)),
    ):
        Series(str(tmp_path / folder)).put({PAGE * n: (0, 1, 1) for n in pages})
    async with run(sim, tmp_path, limited=limited) as app:
        await settled(app)
        files = {path for path in tmp_path.glob("*/**/[0-9]*") if path.is_file()}
        sim.set_clock(YEAR)
        live(sim, 40 * 60)
        await settled(app)
        live(sim, HOUR)
        await settled(app)
    assert all(path.exists() for path in files)
    counts = [
        sum(path.parent.name == name for path in files) for name in ("quarters", "days", "1-EUR-AT")
    ]
    assert counts == [20, 12, 11] if limited else counts >= [31, 15, 14]
    assert (tmp_path / "history/OLDER/quarters").exists() != limited


async def test_the_fill_gives_way_to_a_job_that_wants_the_memory(tmp_path, monkeypatch):
    monkeypatch.setattr(memory, "scarce", True)
    monkeypatch.setattr(memory, "_forget", lambda _: None)
    async with running(
        meter("2025-06-01T10:05", 3), tmp_path, hurried=False, meter__refresh_s=5
    ) as app:
        await asyncio.sleep(5)
        while not app.state.history.filled:
            async with memory.on_demand(7000, 600):
                await asyncio.sleep(0.3)
            await asyncio.sleep(1.7)
        assert known(app, "days") == 3


# Prices


async def test_a_mistyped_price_that_is_corrected_leaves_no_trace(tmp_path):
    sim = meter("2025-05-31T21:00", 3.5)
    await visit(sim, tmp_path, prices__import=0.25)
    live(sim, 2 * DAY + 12 * HOUR + 50 * 60)
    await visit(sim, tmp_path, prices__import=28)
    live(sim, 10 * 60)
    values, _ = await visit(sim, tmp_path, prices__import=28)
    assert values["cost_yesterday"] == pytest.approx(24 * 2800, abs=3)
    values, _ = await visit(sim, tmp_path, prices__import=0.28)
    assert values["cost_yesterday"] == 24 * 28
    assert before_today(values) == 4 * 24 * 28 + 2 * 24 * 25  # three days were priced in retrospect


@pytest.mark.parametrize("later", [600, 2 * DAY])
async def test_vat_and_fees_that_are_added_reach_the_days_before_the_first_run(later, tmp_path):
    sim = meter("2025-05-31T21:00", 5.5)
    values, _ = await visit(sim, tmp_path, prices__import=0.05)
    assert before_today(values) == 5 * 120
    live(sim, later)
    values, _ = await visit(sim, tmp_path, prices__import=0.05, prices__vat_percent=25, **FEES)
    assert before_today(values) == 5 * 900 + later // DAY * 120


@pytest.mark.parametrize("extra", [{}, FEES])
async def test_a_day_keeps_its_prices_until_the_owner_has_it_priced_again(extra, tmp_path):
    sim, fees = (
        meter("2025-11-30T22:00", 0.5, data_sets=(DataSet((0, 1), 60, 24),)),
        600 * bool(extra),
    )
    await visit(sim, tmp_path, prices__import=0.25, **extra)
    live(sim, 31 * DAY)
    new = dict(extra, prices__import=0.5)
    values, notes = await visit(sim, tmp_path, **new)
    assert (values["cost_yesterday"], values["cost_last_month"]) == (600 + fees, 31 * (600 + fees))
    assert notes["cost"] == "up to date"
    new["prices__recalculate_from"] = "2025-12-30"
    values, _ = await visit(sim, tmp_path, **new)
    assert values["cost_last_month"] == 33 * 600 + 31 * fees
    live(sim, 2 * DAY)
    values, _ = await visit(sim, tmp_path, **new | {"prices__import": 1})  # the date acts once
    assert values["cost_last_month"] == 33 * 600 + 31 * fees
    assert before_today(values) == 2 * (1200 + fees)


async def test_the_days_of_a_month_that_ended_while_we_were_off_get_their_cost(tmp_path):
    sim = meter("2025-06-27T10:00", 1)
    await visit(sim, tmp_path, **FEES)
    live(sim, 5 * DAY)
    values, _ = await visit(sim, tmp_path, **FEES)
    costs = Series(str(next(tmp_path.glob("history/*/costs"))))
    first = (date(2025, 6, 28) - date(1970, 1, 1)).days
    assert [costs.get(first + n)[1] - 10**9 for n in range(5)] == [600] * 5
    assert before_today(values) == 1200


async def test_what_was_bought_and_what_was_earned_are_given_apart(tmp_path):
    sim = meter("2025-05-31T21:00", 0.5)
    for watts in (-2000, 1000, -2000):
        live(sim, 12 * HOUR, watts)
    live(sim, 2 * HOUR, 1000)
    live(sim, HOUR, -1000)
    live(sim, 60, 0)
    values, _ = await visit(sim, tmp_path, prices__import=0.3, prices__export=0.1)
    today = [values[f"cost{way}_today"] for way in ("_import", "_export", "")]
    month = [values[f"cost{way}_month"] for way in ("_import", "_export", "")]
    assert (today, month) == ([30, 10, 20], [25 * 30, 490, 25 * 30 - 490])


@pytest.mark.parametrize("text", ["31-12-2025", "2025-02-30", "soon", 20251231, "2025-1"])
def test_a_date_that_is_none_is_refused(text):
    with pytest.raises(SettingsError, match="recalculate_from must be a date"):
        Settings({"prices": {"recalculate_from": text}}, {"meter.key": KEY})


@pytest.mark.parametrize("price", [0.02, 0.5])
async def test_what_the_release_stored_opens_whole_and_keeps_its_costs(price, tmp_path):
    """Its meter has since forgotten those days."""
    shutil.copytree(RELEASED / "flash/state", tmp_path, dirs_exist_ok=True)
    before, told = stored(tmp_path), json.loads((RELEASED / "history.json").read_text())
    sim = meter(
        "2025-06-04T10:05",
        0,
        watts=0,
        import_wh=told["energy_import_wh"],
        export_wh=told["energy_export_wh"],
    )
    settings = {"prices__spot": "pushed", "prices__import": price, "prices__export": 0.01}
    async with run(sim, tmp_path, **settings) as app:
        values = await settled(app)
        assert [list(bar) for bar in bars(app, "days")[:-1]] == told["days"][:-1]
    assert before.items() <= stored(tmp_path).items()
    assert before_today(values) == before_today(told)
    for name in ("cost_yesterday", "energy_import_yesterday_wh", "power_import_peak_month_w"):
        assert values[name] == told[name]
    assert ("cost_import_month" in values) == (price == 0.02)

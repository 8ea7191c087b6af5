"""Cost and peaks, held against fractions worked out from the emulator's own log."""

import asyncio
from dataclasses import replace
from datetime import UTC, datetime
from fractions import Fraction
from itertools import pairwise
from zoneinfo import ZoneInfo

import pytest

import mepsim
from mepapp import history
from mepapp.history.series import ZERO, Series, store_spot_prices
from mepapp.platform import SettingsError, memory
from mepapp.settings import Settings
from mepsim.profile import ENERGY
from support.history import running, slowly_until
from support.rig import KEY

VIENNA = ZoneInfo("Europe/Vienna")
PRICES = {
    "prices__spot": "pushed",
    "prices__import": 0.02,
    "prices__export": -0.01,
    "prices__vat_percent": 20,
    "prices__fees": [
        {"per_kwh": 0.1, "hours": "17:00-21:00", "days": "mon-sat"},
        {"per_kwh": 0.03, "hours": "22-03", "first_day": "10-01", "last_day": "03-31"},
        {"per_kwh": 0.05},
    ],
}


def meter(*start, days=3, minutes=15, **changes):
    changes.setdefault("data_sets", (replace(ENERGY, minutes=minutes),))
    profile = replace(mepsim.PROFILES["gen3.7"], **changes)
    return mepsim.Meter(profile, start=datetime(*start, tzinfo=UTC), history_days=days)


def spot(quarter):
    """In hundred-thousandths. A third of them are negative."""
    return quarter * 7919 % 30_011 - 10_000


def store_prices(app, sim, but=()):
    now = sim.model.utc // 900
    span = range(now - 96 * 6, now + 192)
    push(app, span[0], [None if quarter in but else spot(quarter) for quarter in span])


def push(app, first, prices):
    series = Series(app.parts["figures"]["prices"]["spot"])
    app.state.spot_changed_from = store_spot_prices(series, first, prices)
    app.state.spot_changes += 1


def price_at(utc):
    local, market = datetime.fromtimestamp(utc, VIENNA), Fraction(spot(utc // 900), 100_000)
    fees = 5 + 10 * (17 <= local.hour < 21 and local.weekday() < 6)
    fees += 3 * (not 3 <= local.hour < 22 and not 3 < local.month < 10)
    return (market + Fraction(2 + fees, 100)) * Fraction(6, 5), market - Fraction(1, 100)


def logged(sim):
    """Each interval's local start, its span in UTC, and its Wh in and out."""
    return [
        (
            datetime.fromtimestamp(a.end, VIENNA),
            range(a.end, b.end, 900),
            b.values[0] - a.values[0],
            b.values[1] - a.values[1],
        )
        for a, b in pairwise(sim.logged())
    ]


def cost_of(sim, day):
    """In hundredths, until the last interval."""
    return sum(
        (taken * price_at(utc)[0] - given * price_at(utc)[1]) / len(span) / 10
        for start, span, taken, given in logged(sim)
        for utc in span
        if start.day == day
    )


def idle(sim):
    sim.household.hold(power_l1_w=0, power_l2_w=0, power_l3_w=0)


def peaking(sim, folder, history=True, **settings):
    return running(sim, folder, peaks=history, **settings)


async def shown(app, name, within=400):
    await slowly_until(lambda: name in app.state.values(), within)
    return app.state.values()


@pytest.mark.parametrize(
    ("start", "minutes", "quarters"),
    [((2025, 3, 31, 19), 15, 92), ((2025, 10, 27, 19), 15, 100), ((2025, 6, 18, 19), 60, 96)],
)
async def test_the_hours_before_the_start_cost_what_each_interval_did(
    start, minutes, quarters, tmp_path
):
    sim, today = meter(*start, minutes=minutes), start[2]
    idle(sim)
    sim.skip(60)
    async with running(sim, tmp_path, **PRICES) as app:
        store_prices(app, sim)
        await shown(app, "cost_yesterday")
        values = await shown(app, "cost_today")
    assert sum(len(span) for at, span, *_ in logged(sim) if at.day == today - 1) == quarters
    assert values["cost_yesterday"] == round(cost_of(sim, today - 1))
    assert values["cost_today"] == round(cost_of(sim, today))
    paid, earned = price_at(sim.model.utc)
    assert values["price_import_per_kwh"] == round(paid * 100_000)
    assert values["price_export_per_kwh"] == earned * 100_000


async def test_jobs_that_run_in_slices_do_not_hold_up_the_filling(tmp_path, monkeypatch):
    """As on a board whose heap cannot hold a job and a reading. Each slice takes one step."""
    monkeypatch.setattr(memory, "has_room", lambda needs: needs != history._READING_BYTES)
    monkeypatch.setattr(history, "_SLICE_MS", -1)
    sim = meter(2025, 6, 17, 9, 20)
    async with running(sim, tmp_path, hurried=False, limited=True, **PRICES) as app:
        store_prices(app, sim)
        await slowly_until(lambda: "cost_yesterday" in app.state.values(), 600)
        assert app.state.values()["cost_yesterday"] == round(cost_of(sim, 16))


async def test_the_cost_runs_on_across_quarters_midnight_and_a_restart(tmp_path):
    sim = meter(2025, 6, 3, 21, 30, days=4)
    sim.household.hold(power_l1_w=6000, power_l2_w=0, power_l3_w=0)
    async with running(sim, tmp_path, meter__refresh_s=5, **PRICES) as app:
        store_prices(app, sim)
        await shown(app, "cost_month")
        await asyncio.sleep(37 * 60 - (sim.model.utc - 1800) % 3600)
        values = app.state.values()
    running_cost = 6 * price_at(sim.model.utc)[0] * 100 * (sim.model.utc % 900) / 3600
    assert values["cost_today"] == pytest.approx(running_cost, abs=1)
    assert values["cost_per_hour"] == round(600 * price_at(sim.model.utc)[0])
    before = sum(round(cost_of(sim, day)) for day in (1, 2, 3))
    assert values["cost_month"] == before + values["cost_today"]
    async with running(sim, tmp_path, hurried=False, **PRICES) as app:
        values = await shown(app, "cost_month", 40)
    assert values["cost_month"] == before + values["cost_today"]


async def test_a_missing_price_gives_a_reason_until_it_comes(tmp_path):
    sim = meter(2025, 6, 18, 12, 1)
    async with running(sim, tmp_path, **PRICES) as app:
        store_prices(app, sim, but=[sim.model.utc // 900 - 8])
        values = await shown(app, "cost_yesterday")
        await asyncio.sleep(30)
        assert not {"cost_today", "cost_month"} & app.state.values().keys()
        assert app.notes["cost"] == "no cost today: there is no spot price for 12:00"
        store_prices(app, sim)
        values = await shown(app, "cost_today", 30)
    assert values["cost_today"] == pytest.approx(cost_of(sim, 18), abs=2)


async def test_fees_and_vat_work_without_a_spot_price(tmp_path):
    sim = meter(2025, 6, 18, 12, 1)
    fees = {"prices__fees": [{"per_kwh": 0.1, "hours": "17:00-21:00"}], "prices__vat_percent": 25}
    async with running(sim, tmp_path, **fees) as app:
        values = await shown(app, "cost_yesterday")
    wh = sum(taken for at, _, taken, _ in logged(sim) if at.day == 17 and 17 <= at.hour < 21)
    assert (values["cost_yesterday"], values["price_import_per_kwh"]) == (round(wh / 80), 0)


@pytest.mark.parametrize(("period", "days"), [("quarter", 1), ("hour", 1), ("hour", 3)])
async def test_the_peaks_count_the_time_before_the_start(period, days, tmp_path):
    sim, size = meter(2025, 12, 8, 16, 20, days=9), {"quarter": 1, "hour": 4}[period]
    async with peaking(sim, tmp_path, peak__period=period, peak__days=days) as app:
        await slowly_until(lambda: app.figures.heading.day, 600)
        await asyncio.sleep(12)
        values = app.state.values()
    month = [each for each in logged(sim) if each[0].month == 12]
    periods = [
        (sum(each[2] for each in month[n : n + size]) * 4 // size, month[n][0])
        for n in range(0, len(month) - size + 1, size)
    ]
    evenings = [each for each in periods if 16 <= each[1].hour < 20 and each[1].weekday() < 5]
    for kind, chosen in (("month", periods), ("window", evenings)):
        highest = sorted({at.day: (watts, at) for watts, at in sorted(chosen)}.values())[-days:]
        mean = sum(watts for watts, _ in highest) / days
        assert values[f"power_import_peak_{kind}_w"] == pytest.approx(mean, abs=0.5)
        assert values[f"power_import_peak_{kind}_time"] == highest[-1][1].timestamp()


async def test_switching_on_the_watts_that_are_left_just_reaches_the_peak(tmp_path):
    sim = meter(2025, 12, 3, 16)
    sim.household.hold(power_l1_w=500, power_l2_w=0, power_l3_w=0)
    sim.skip(20 * 60)
    async with peaking(sim, tmp_path, peak__period="hour", meter__refresh_s=10) as app:
        values = await shown(app, "power_import_left_w")
        assert values["power_import_heading_w"] == pytest.approx(500, abs=3)
        watts = 500 + values["power_import_left_w"]
        sim.household.hold(power_l1_w=watts, power_l2_w=0, power_l3_w=0)
        await asyncio.sleep(60)
        heading = app.state.values()["power_import_heading_w"]
    peak = values["power_import_peak_month_w"]
    assert heading == pytest.approx(peak, abs=peak / 100)
    sim.skip(3600)
    hour = [taken for at, _, taken, _ in logged(sim) if (at.day, at.hour) == (3, 17)]
    assert sum(hour) == pytest.approx(peak, abs=peak / 100)


async def test_a_meter_without_a_profile_is_recorded_from_its_totals(tmp_path):
    sim = meter(2025, 6, 18, 21, 59, missing_tables=frozenset({61, 62, 63, 64}))
    sim.household.hold(power_l1_w=4000, power_l2_w=0, power_l3_w=0)
    fees = {"prices__fees": [{"per_kwh": 0.1, "hours": "00:00-00:15"}, {"per_kwh": 0.2}]}
    async with running(sim, tmp_path, meter__refresh_s=3, **fees) as app:
        await asyncio.sleep(32 * 60)
        values, folder = app.state.values(), app.state.history.folder
    quarters, now = Series(folder + "/quarters"), sim.model.utc // 900
    marks = [quarters.get(now - back)[1] for back in (2, 1, 0)]
    assert [b - a for a, b in pairwise(marks)] == pytest.approx([1000, 1000], abs=5)
    assert values["cost_today"] == pytest.approx(30 + 20 + 1.3, abs=1)


async def test_a_gas_meters_first_read_of_each_day_is_kept(tmp_path):
    sim = meter(2025, 6, 18, 21, 57)
    sim.mbus.add("gas")
    async with running(sim, tmp_path) as app:
        before = (await shown(app, "mbus1_volume_m3"))["mbus1_volume_m3"]
        await slowly_until(lambda: app.state.values()["mbus1_volume_m3"] > before, 400)
        values, folder = app.state.values(), app.state.history.folder
    series, day = Series(folder + "/mbus1"), sim.model.utc // 86_400
    assert [series.get(day + n)[1] for n in (0, 1)] == [
        before // 1000,
        values["mbus1_volume_m3"] // 1000,
    ]


@pytest.mark.parametrize(
    ("fee", "words"),
    [
        ({"hours": "17-21"}, "number 1, whose per_kwh must be a number"),
        ({"per_kwh": 1, "hours": "17:10-21:00"}, "whose hours must be"),
        ({"per_kwh": 1, "days": "mon-someday"}, "whose days must be"),
        ({"per_kwh": 1, "first_day": "10-01"}, "both first_day and last_day"),
        ({"per_kwh": 1, "hour": "17-21"}, "no more than per_kwh, hours"),
        (0.1, "must be a list"),
    ],
)
def test_a_fee_that_makes_no_sense_is_refused(fee, words):
    with pytest.raises(SettingsError, match=words):
        Settings({"prices": {"fees": [fee]}}, {"meter.key": KEY})


async def test_yesterday_has_no_cost_until_its_last_interval_has_been_priced(tmp_path):
    sim, seen = meter(2025, 6, 18, 21, 57), set()
    sim.household.hold(power_l1_w=9000, power_l2_w=0, power_l3_w=0)
    async with running(sim, tmp_path, **PRICES) as app:
        store_prices(app, sim)
        await asyncio.sleep(183)
        for _ in range(60):
            seen.add(app.state.values().get("cost_yesterday"))
            await asyncio.sleep(1)
    assert seen == {None, round(cost_of(sim, 18))}


async def test_a_day_whose_spot_prices_are_corrected_is_priced_again(tmp_path):
    sim = meter(2025, 6, 4, 12, 1, days=5)
    idle(sim)
    wrong = sim.model.utc // 900 - 3 * 96 + 30
    async with running(sim, tmp_path, **PRICES) as app:
        store_prices(app, sim)
        push(app, wrong, [900_000] * 8)
        before = (await shown(app, "cost_month"))["cost_month"]
        store_prices(app, sim)
        await asyncio.sleep(30)
        values = app.state.values()
    right = sum(round(cost_of(sim, day)) for day in (1, 2, 3))
    assert values["cost_month"] - values["cost_today"] == right != before - values["cost_today"]


async def test_a_corrected_price_reaches_a_month_that_is_priced_by_tariff(tmp_path):
    sim = meter(2025, 6, 1, 21, 58)
    prices = PRICES | {"prices__import": [0.1, 0.2, 0.3, 0.4]}
    sim.household.hold(power_l1_w=3000, power_l2_w=0, power_l3_w=0)
    for _ in range(2):  # so that it sees both midnights of the second
        async with running(sim, tmp_path, **prices) as app:
            store_prices(app, sim)
            await asyncio.sleep(240)
            before, folder = app.state.values().get("cost_yesterday"), app.state.history.folder
            push(app, sim.model.utc // 900 - 18, [90_000, 90_000])
            await asyncio.sleep(60)
            after, day = app.state.values().get("cost_yesterday"), sim.model.utc // 86_400
        sim.skip(86_400 - 300)
    assert after > before
    assert Series(folder + "/costs").get(day)[1] == ZERO + after


async def test_days_in_another_currency_are_reckoned_again(tmp_path):
    sim, sums = meter(2025, 6, 4, 12, 1, days=5), []
    for currency, price in (("EUR", 0.2), ("SEK", 2)):
        async with running(sim, tmp_path, prices__currency=currency, prices__import=price) as app:
            values = await shown(app, "cost_month")
        sums.append(values["cost_month"] - values["cost_today"])
    assert sums[1] == pytest.approx(10 * sums[0], abs=20)


@pytest.mark.parametrize(
    "data_set",
    [replace(ENERGY, minutes=10), replace(ENERGY, minutes=20), replace(ENERGY, channels=(0,))],
)
async def test_odd_intervals_and_a_profile_without_export_have_a_cost(data_set, tmp_path):
    sim = meter(2025, 6, 2, 12, 1, data_sets=(data_set,))
    async with running(sim, tmp_path, prices__fees=[{"per_kwh": 0.1}]) as app:
        values = await shown(app, "cost_month")
    wh = values["energy_import_yesterday_wh"] + values["energy_import_today_wh"]
    assert values["cost_month"] == pytest.approx(wh / 100, abs=1)


@pytest.mark.parametrize("period", ["quarter", "hour"])
async def test_the_peak_of_another_window_is_not_kept(period, tmp_path):
    sim, peaks = meter(2025, 12, 3, 12, 1), []
    night = {"peak__from": "02:00", "peak__to": "04:00"}
    for folder, window in (("a", {}), ("a", night), ("b", night)):
        async with peaking(sim, tmp_path / folder, peak__period=period, **window) as app:
            peaks.append(
                (await shown(app, "power_import_peak_window_w"))["power_import_peak_window_w"]
            )
    assert peaks[0] > peaks[1] == peaks[2]


async def test_an_hours_peak_goes_when_nothing_keeps_it_up(tmp_path):
    sim = meter(2025, 12, 3, 12, 1)
    async with peaking(sim, tmp_path, peak__period="hour") as app:
        await shown(app, "power_import_peak_month_w")
    async with peaking(sim, tmp_path, peak__period="hour", history=False) as app:
        assert "power_import_peak_month_w" not in await shown(app, "energy_import_today_wh")


async def test_prices_that_come_at_midnight_do_not_hide_the_days_last_hour(tmp_path):
    sim = meter(2025, 12, 2, 22)
    sim.household.hold(power_l1_w=15_000, power_l2_w=0, power_l3_w=0)
    sim.skip(56 * 60)
    async with peaking(sim, tmp_path, peak__period="hour", **PRICES) as app:
        await asyncio.sleep(242)
        app.state.spot_changes += 1
        await asyncio.sleep(90)
        assert app.state.values()["power_import_peak_month_w"] == pytest.approx(15_000, abs=5)


@pytest.mark.parametrize("minutes", [5, 20])
async def test_a_clock_set_back_makes_no_peak_on_a_meter_without_a_profile(minutes, tmp_path):
    sim = meter(2025, 6, 18, 11, 59, missing_tables=frozenset({61, 62, 63, 64}))
    sim.household.hold(power_l1_w=4000, power_l2_w=0, power_l3_w=0)
    async with peaking(sim, tmp_path, meter__refresh_s=5) as app:
        await asyncio.sleep(23 * 60)
        sim.set_clock(-60 * minutes)
        await asyncio.sleep((10 + minutes) * 60)
        assert app.state.values()["power_import_peak_month_w"] == pytest.approx(4000, abs=20)

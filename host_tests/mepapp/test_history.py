"""The meter's records in the firmware's state, and what fetching them costs."""

import asyncio
import contextlib
import gc
from dataclasses import replace
from datetime import UTC, datetime
from itertools import pairwise
from zoneinfo import ZoneInfo

import pytest

import mepsim
from mep import dates
from mepapp import history, updates
from mepsim import DataSet
from support.product import finished
from support.rig import Rig, capable, now, until

HOUR, DAY = 3600, 86_400
ZONE = ZoneInfo("Europe/Copenhagen")


@contextlib.asynccontextmanager
async def running(sim, security="digest", **settings):
    """The firmware with its history, as if it had a page to show it on."""
    rig = Rig(sim=sim, security=security, chunk=512)
    async with rig.app(**settings) as app:
        app.web_port = 80
        app.supervisor.start("history", lambda: history.run(app))
        yield rig, app
        assert app.supervisor.last_error is None


def filled(app):
    bars = app.state.bars
    return bars and [len(bars.marks[kind]) for kind in ("hours", "days", "months")] == [24, 31, 12]


def expected(sim, starts):
    """Imported Wh between these UTC times, by the emulator's own log."""
    unit = sim.profile.energy_unit
    logged = {interval.end: interval.values[0] * unit for interval in sim.logged()}
    return [
        logged[b] - logged[a] if a in logged and b in logged else None for a, b in pairwise(starts)
    ]


def utc(local):
    return int(datetime.fromtimestamp(local, UTC).replace(tzinfo=ZONE).timestamp())


@pytest.mark.parametrize("start", ["2025-04-10T09:20", "2025-11-03T00:10"])
@pytest.mark.parametrize("profile", ["gen3.7", "ct"])
async def test_the_plots_are_full_from_the_first_boot(profile, start):
    sim = mepsim.Meter(profile, start=datetime.fromisoformat(start), history_days=70)
    async with running(sim) as (_, app):
        await until(lambda: filled(app), 600)
        for kind, known in (("hours", 24), ("days", 31), ("months", 3)):
            series = app.state.bars.series(kind)
            assert [bar[1] for bar in series[:-1]] == expected(sim, [utc(b[0]) for b in series])
            assert sum(bar[1] is not None for bar in series) == known
        days = app.state.bars.series("days")
        assert {utc(b[0]) - utc(a[0]) for a, b in pairwise(days)} > {DAY}  # the clocks changed
        await asyncio.sleep(12)
        reading, days = app.state.reading(), app.state.bars.series("days")
        assert reading["energy_import_yesterday_wh"] == days[-2][1]
        assert reading["energy_import_today_wh"] == pytest.approx(days[-1][1], abs=200)


@pytest.mark.parametrize("register", [False, True])
async def test_the_backfill_keeps_to_the_budget_and_out_of_the_way(register, security):
    sim = mepsim.Meter(capable("gen3.7", security), history_days=35)
    for kind in ("gas", "heat"):
        sim.mbus.add(kind)
    async with running(sim, security, meter__register=register) as (_, app):
        await until(lambda: app.state.version, 20)
        await asyncio.sleep(10)
        requests, names = [], set(app.state.reading())
        sim.on_request.append(requests.append)
        start = now()
        while not filled(app):
            await asyncio.sleep(1)
            assert set(app.state.reading()) >= names, "a value expired"
            assert now() - start < 1500
        assert len(requests) <= now() - start + 3
        assert sim.writes == 0 or register
    power = [request.time for request in requests if request.table == 28]
    assert max(b - a for a, b in pairwise(power)) < 1.5 + 0.6
    for before, request in pairwise(requests):
        assert request.table != 28 or request.time - before.time > 1.02


async def test_an_alert_does_not_wait_for_the_backfill():
    sim = mepsim.Meter(history_days=35)
    async with running(sim, meter__register=True) as (_, app):
        await until(lambda: app.state.bars, 300)
        for _ in range(8):
            start = now()
            assert await finished(sim.head_end.billing_read()) == 1
            assert now() - start < 3.6
            await asyncio.sleep(7.3)
        assert not filled(app)


@pytest.mark.parametrize("cut_days", [0, 0.2, 4])
async def test_an_outage_leaves_no_hole(cut_days):
    sim = mepsim.Meter(history_days=32)
    async with running(sim) as (_, app):
        await until(lambda: filled(app), 600)
        if cut_days:
            sim.power_cut(cut_days * DAY)
        sim.skip(cut_days * DAY + 5 * HOUR)  # we miss the hours after it too
        await asyncio.sleep(900)
        hours, days = (app.state.bars.series(kind) for kind in ("hours", "days"))
        assert None not in [bar[1] for bar in hours + days]
        assert [bar[1:] for bar in days].count((0, 0)) == (3 if cut_days == 4 else 0)
        first = next(i.values[0] for i in sim.logged() if i.end == utc(days[0][0]))
        assert sum(bar[1] for bar in days) == app.state.reading()["energy_import_wh"] - first


async def test_each_new_hour_is_added():
    sim = mepsim.Meter(start=datetime(2025, 6, 18, 21, 45), history_days=2)
    async with running(sim) as (_, app):
        await until(lambda: filled(app), 600)
        await asyncio.sleep(960 - sim.now + 20)
        hours = app.state.bars.series("hours")
        assert hours[-1][0] % DAY == 0
        assert None not in [bar[1] for bar in hours + app.state.bars.series("days")[-2:]]
        assert filled(app)


async def test_a_half_hour_zone_and_a_later_data_set():
    sets = DataSet((15,), 10, 144, 2), DataSet((1, 0), 30, 48, 9)
    profile = replace(
        mepsim.PROFILES["gen4"], data_sets=sets, utc_offset_minutes=330, daylight_saving=False
    )
    sim = mepsim.Meter(profile, history_days=3)
    async with running(sim) as (_, app):
        await until(lambda: filled(app), 900)
        hours = app.state.bars.series("hours")
    logged = {interval.end + 330 * 60: interval.values[1] for interval in sim.logged(2)}
    assert [bar[1] for bar in hours[:-1]] == [
        logged[b[0]] - logged[a[0]] for a, b in pairwise(hours)
    ]
    assert {bar[0] % HOUR for bar in hours} == {0}


async def test_another_meter_or_a_switched_off_display_shows_nothing_old():
    sim = mepsim.Meter(history_days=2)
    async with running(sim) as (_, app):
        await until(lambda: filled(app), 600)
        app.state.set_han(False)
        assert app.state.bars.series("hours") == []
        app.state.set_han(True)
        sim.reconfigure(replace(sim.profile, data_sets=(DataSet((15,)),)))
        await until(lambda: app.state.bars is None, 5)
        await until(lambda: "no energy channel" in app.notes.get("plots", ""), 300)


async def test_sub_meters_and_counts_reach_the_reading():
    sim = mepsim.Meter()
    gas = sim.mbus.add("gas")
    sim.logs.sag(1, 180, 5)
    async with running(sim, history__plots=False) as (_, app):
        await until(lambda: {"sag_l1_count", "mbus1_valve"} <= set(app.state.reading()), 300)
        for _ in range(2):
            reading = app.state.reading().raw
            assert reading["mbus1_volume_m3"] == 1000 * gas.reads[-1].volume_l
            assert reading["mbus1_local_time"] == dates.iso(gas.reads[-1].time + 2 * HOUR, "")
            assert reading["mbus1_valve"] == 1
            sim.skip(HOUR)
            await asyncio.sleep(240)
        assert (reading["sag_l1_count"], reading["swell_l1_count"]) == (1, 0)
        gas.silent = True
        sim.mbus.read_now(0)
        await until(lambda: "mbus1_volume_m3" not in app.state.reading(), 120)
        sim.mbus.remove(0)
        water = sim.mbus.add("water", 0)
        await until(lambda: "mbus1_volume_m3" in app.state.reading(), 400)
        assert app.state.reading().raw["mbus1_volume_m3"] == 1000 * water.reads[-1].volume_l
        assert app.state.reading()["mbus1_medium"] == "water"


async def test_history_starts_only_for_an_output_that_shows_it():
    rig = Rig()
    async with rig.app(console__format="json"):
        await asyncio.sleep(120)
    assert not {61, mepsim.et(9), mepsim.et(14)} & {r.table for r in rig.sim.requests}


@pytest.mark.parametrize("restarted", [False, True])
async def test_a_sub_meter_goes_on_after_the_clock_is_set_back(restarted):
    sim = mepsim.Meter()
    water = sim.mbus.add("water")
    sim.skip(5 * HOUR)

    def shows_the_latest(app):
        return app.state.reading().raw.get("mbus1_volume_m3") == 1000 * water.reads[-1].volume_l

    def set_back():
        sim.set_clock(-2 * DAY)
        sim.skip(9 * HOUR)
        assert water.reads[-1].volume_l > water.reads[5].volume_l

    if restarted:
        set_back()
    async with running(sim, history__plots=False) as (_, app):
        await until(lambda: shows_the_latest(app), 300)
        if not restarted:
            set_back()
            await until(lambda: shows_the_latest(app), 300)


@pytest.mark.parametrize(
    ("start", "labels"),
    [("2025-03-30T03:30", [0, 1, 3, 4, 5]), ("2025-10-26T03:30", [1, 2, 2, 3, 4])],
)
async def test_the_hours_are_labelled_right_when_the_clocks_change(start, labels):
    async with running(mepsim.Meter(start=datetime.fromisoformat(start), history_days=2)) as (
        _,
        app,
    ):
        await until(lambda: filled(app), 600)
        assert [bar[0] % DAY // HOUR for bar in app.state.bars.series("hours")[-5:]] == labels


async def test_hours_that_repeat_are_gaps():
    sim = mepsim.Meter(history_days=2)
    async with running(sim) as (_, app):
        await until(lambda: filled(app), 600)
        sim.set_clock(-3 * HOUR)
        await asyncio.sleep(90)
        assert app.state.bars.series("hours")[-1][1] is None
        sim.skip(6 * HOUR)
        await asyncio.sleep(400)
        known = [bar[1] is not None for bar in app.state.bars.series("hours")[-9:]]
    assert known == [True, False, False, False, False, False, False, True, True]


@pytest.mark.parametrize(
    ("free_kb", "left_out"),
    [
        (60, []),
        (44, ["sub_meters"]),
        (35, ["plots", "sub_meters"]),
        (25, ["plots", "power_quality", "sub_meters"]),
    ],
)
async def test_each_part_starts_only_if_the_heap_has_room(monkeypatch, free_kb, left_out):
    monkeypatch.setattr(gc, "mem_free", lambda: 1024 * free_kb, raising=False)
    sim = mepsim.Meter(history_days=1)
    sim.mbus.add("gas")
    async with running(sim) as (_, app):
        app.board = True
        await asyncio.sleep(600)
        shown = {"plots": app.state.bars, "power_quality": "sag_l1_count" in app.state.reading()}
        shown["sub_meters"] = "mbus1_volume_m3" in app.state.reading()
        assert [part for part in shown if not shown[part]] == left_out == updates.left_out(app)
        assert app.state.readings > 390

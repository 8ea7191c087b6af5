"""The stored history against the emulator's own log, and what fetching it costs."""

import asyncio
import errno
import json
from dataclasses import replace
from datetime import datetime
from itertools import pairwise

import pytest

import mepsim
from mepapp.history import series
from mepapp.history.series import Series
from mepsim import DataSet
from support.history import KINDS, bars, known, logged_bars, running, slowly_until
from support.product import finished
from support.rig import Rig, capable, now, until

HOUR, DAY = 3600, 86_400


def meter(days, start=None, data_set=None, profile="gen3.7", **changes):
    if data_set:
        changes["data_sets"] = (data_set,)
    profile = replace(mepsim.PROFILES[profile], **changes)
    return mepsim.Meter(profile, start=start and datetime.fromisoformat(start), history_days=days)


def folder_of(app, state):
    return state / "history" / app.state.meter["folder"]


async def filled(app, state, within=3000):
    """Wait until the sweeps have ended."""
    await until(lambda: app.state.history, 60)
    note, time = folder_of(app, state) / "filled.json", app.state.time() // 60
    await slowly_until(
        lambda: note.exists() and json.loads(note.read_text())["until"] > time - 5, within
    )


def assert_as_logged(app, sim, kinds=KINDS, **options):
    for kind in kinds:
        assert bars(app, kind)[:-1] == logged_bars(sim, kind, **options)


def profile_reads(sim):
    """A list that fills with them."""
    reads = []
    sim.on_request.append(lambda request: request.table in (63, 64) and reads.append(request))
    return reads


def draw(sim, watts):
    sim.household.hold(power_l1_w=watts, power_l2_w=0, power_l3_w=0)


def hurry(sim, seconds):
    """With a steady load, the longest steps give the same registers."""
    sim.model.hurrying = True
    sim.skip(seconds)
    sim.model.hurrying = False


def steady_meter(days, **options):
    """Each hour takes 1 kWh."""
    sim = meter(0, **options)
    draw(sim, 1000)
    hurry(sim, days * DAY)
    return sim


# What is shown


@pytest.mark.parametrize(
    ("profile", "start"), [("gen3.7", "2025-04-10T09:20"), ("ct", "2025-11-03T00:10")]
)
async def test_the_plots_are_full_from_the_first_boot(profile, start, tmp_path):
    sim = meter(70, start, profile=profile)
    async with running(sim, tmp_path) as app:
        await slowly_until(lambda: known(app, "months") == 3, 600)
        assert_as_logged(app, sim)
        assert [known(app, kind) for kind in KINDS] == [24, 31, 3]
        assert len({mark[0] for mark in map(days_of(app, tmp_path), range(31))}) == 2
        reading, days = app.state.values(), bars(app, "days")
        assert reading["energy_import_yesterday_wh"] == days[-2][1]
        assert reading["energy_import_today_wh"] == pytest.approx(days[-1][1], abs=200)


def days_of(app, state):
    """The stored mark of the midnight so many days ago."""
    days = Series(str(folder_of(app, state) / "days"))
    return lambda back: days.get(app.state.local_time() // DAY - back)


@pytest.mark.parametrize(
    ("start", "labels"),
    [("2025-03-30T03:30", [0, 1, 3, 4, 5]), ("2025-10-26T03:30", [1, 2, 2, 3, 4])],
)
async def test_the_hours_are_labelled_right_when_the_clocks_change(start, labels, tmp_path):
    sim = meter(2, start)
    async with running(sim, tmp_path) as app:
        await filled(app, tmp_path)
        assert [bar[0] % DAY // HOUR for bar in bars(app, "hours")[-5:]] == labels
        assert_as_logged(app, sim)
        sim.skip(DAY)
        await asyncio.sleep(150)
        assert_as_logged(app, sim)
        assert known(app, "days") == 3


@pytest.mark.parametrize("zone", [-210, 0, 345])
@pytest.mark.parametrize("minutes", [5, 15, 30, 60])
async def test_intervals_and_zones(minutes, zone, tmp_path):
    data_set = DataSet((0, 1), minutes, 1440 // minutes, 9)
    sim = meter(3, data_set=data_set, utc_offset_minutes=zone)
    async with running(sim, tmp_path) as app:
        await filled(app, tmp_path)
        sim.skip(2 * HOUR)
        await asyncio.sleep(120)
        assert_as_logged(app, sim)
        assert [known(app, "hours"), known(app, "days")] == ([0, 0] if zone % minutes else [24, 3])
        quarters = Series(str(folder_of(app, tmp_path) / "quarters"))
    for interval in sim.logged():
        if interval.end % 900 == 0:
            assert quarters.get(interval.end // 900)[1:] == interval.values


@pytest.mark.parametrize(("start_hour", "days"), [(23, 10), (0, 0)])
async def test_daily_intervals_give_days_if_they_end_at_midnight(start_hour, days, tmp_path):
    sim = meter(10, "2025-02-05T09:20", DataSet((0, 1), 1440, 1, 400, start_hour))
    async with running(sim, tmp_path) as app:
        await filled(app, tmp_path)
        assert_as_logged(app, sim)
        assert [known(app, "hours"), known(app, "days")] == [0, days]


async def test_a_half_hour_zone_and_a_later_data_set(tmp_path):
    sets = DataSet((15,), 10, 144, 2), DataSet((1, 0), 30, 48, 9)
    sim = meter(3, profile="gen4", data_sets=sets, utc_offset_minutes=330, daylight_saving=False)
    async with running(sim, tmp_path) as app:
        await filled(app, tmp_path)
        assert_as_logged(app, sim, data_set=2)
        assert known(app, "hours") == 24
        assert {bar[0] % HOUR for bar in bars(app, "hours")} == {0}


async def test_each_new_hour_is_added(tmp_path):
    sim = meter(2, "2025-06-18T21:45")
    async with running(sim, tmp_path, hurried=False) as app:
        await asyncio.sleep(960 + 20)
        hours = bars(app, "hours")
        assert hours[-1][0] % DAY == 0
        assert None not in [bar[1] for bar in hours + bars(app, "days")[-2:]]
        assert_as_logged(app, sim, ["hours"])


async def test_registers_that_roll_over(tmp_path):
    sim = steady_meter(3, import_wh=10**9 - 60_000)
    async with running(sim, tmp_path) as app:
        await filled(app, tmp_path)
        assert app.state.values()["energy_import_wh"] < 20_000
        assert_as_logged(app, sim)
        assert [bar[1] for bar in bars(app, "hours")[:-1]] == pytest.approx([1000] * 23, abs=2)


@pytest.mark.parametrize("status", [1, 4, 8, 10, 11, 12, 15])
async def test_a_value_under_an_unusable_status_is_not_known(status, tmp_path):
    sim = meter(1, "2025-06-18T21:50")
    sim.load_profile.mark(status, channel=0)
    sim.skip(2 * HOUR)
    async with running(sim, tmp_path) as app:
        await filled(app, tmp_path)
        assert_as_logged(app, sim)
        assert (known(app, "hours"), known(app, "days")) == (22, 0)
        assert None not in [bar[2] for bar in bars(app, "hours")]
        assert "energy_import_today_wh" not in app.state.values()


# Power cuts and the clock


@pytest.mark.parametrize("cut_days", [0, 0.2, 4])
@pytest.mark.parametrize("restarted", [False, True])
async def test_an_outage_leaves_no_hole(cut_days, restarted, tmp_path):
    sim = meter(4)

    def cut():
        if cut_days:
            sim.power_cut(cut_days * DAY)
        sim.skip(cut_days * DAY + 5 * HOUR)  # we miss the hours after it too

    async def check(app):
        await asyncio.sleep(200)
        hours, days = bars(app, "hours"), bars(app, "days")[-4 - int(cut_days) :]
        assert None not in [bar[1] for bar in hours + days]
        assert [bar[1:] for bar in days].count((0, 0)) == (3 if cut_days == 4 else 0)
        first = next(i.values[0] for i in sim.logged() if i.end == days[0][0] - 2 * HOUR)
        assert sum(bar[1] for bar in days) == app.state.values()["energy_import_wh"] - first

    async with running(sim, tmp_path) as app:
        await filled(app, tmp_path)
        cut()
        if not restarted:
            await check(app)
            return
    async with running(sim, tmp_path) as app:
        await check(app)


async def test_the_hour_in_which_the_clock_was_set_back_has_all_its_energy(tmp_path):
    sim = steady_meter(2)
    async with running(sim, tmp_path) as app:
        await filled(app, tmp_path)
        sim.set_clock(-3 * HOUR)
        await asyncio.sleep(90)
        assert bars(app, "hours")[-1][1] is None
        hurry(sim, 6 * HOUR)
        await asyncio.sleep(200)
        shown = sorted(bar[1] for bar in bars(app, "hours")[:-1])
        assert "the clock was set on 2025-06-20" in app.notes["history"]
    assert shown == pytest.approx([1000] * 22 + [4000], abs=3)


@pytest.mark.parametrize(
    ("moved", "hours_on"),
    [(-50, 0), (-50, 1), (-50, 60), (-50, 130), (-3, 1), (-3, 10), (3, 0), (50, 1)],
)
@pytest.mark.parametrize("seen", ["running", "off", "before the first start"])
async def test_a_clock_that_is_set_makes_no_peak_and_one_long_bar_at_most(
    seen, moved, hours_on, tmp_path
):
    sim = steady_meter(5)

    def move():
        sim.set_clock(moved * HOUR)
        hurry(sim, hours_on * HOUR)

    def check(app):
        for kind, hours in (("hours", 1), ("days", 24)):
            energies = sorted(bar[1] or 0 for bar in bars(app, kind))
            assert energies[-2] <= 1000 * hours + 2
            assert energies[-1] <= 1000 * (hours + max(-moved, 0)) + 2
        assert app.state.values()["power_import_peak_month_w"] == pytest.approx(1000, abs=5)
        assert known(app, "days") >= 1
        assert known(app, "hours") >= 23 + (moved + hours_on > 0)

    if seen != "before the first start":
        async with running(sim, tmp_path, peaks=True) as app:
            await filled(app, tmp_path)
            move()
            if seen == "running":
                await asyncio.sleep(250)
                check(app)
                return
    else:
        move()
    async with running(sim, tmp_path, peaks=True) as app:
        await asyncio.sleep(250)
        check(app)


# A meter that changes


async def test_the_oldest_block_is_overwritten_while_it_is_read(tmp_path):
    sim = meter(6, "2025-06-18T23:20", DataSet((0, 1), blocks=4))
    log, ring = sim.logged(), sim.load_profile._recorder(1).ring
    oldest = (ring.last_block + 1) % 4 * ring.block_size

    def overwrite(request):
        if request.table == 64 and request.offset == oldest:
            sim.on_request.remove(overwrite)
            sim.skip(HOUR)

    sim.on_request.append(overwrite)
    async with running(sim, tmp_path) as app:
        await filled(app, tmp_path)
        await asyncio.sleep(90)
        assert overwrite not in sim.on_request
        assert_as_logged(app, sim)
        assert (known(app, "hours"), app.notes) == (24, {})
        quarters = Series(str(folder_of(app, tmp_path) / "quarters"))
    assert {quarters.get(interval.end // 900) for interval in log[:96]} == {None}
    assert all(quarters.get(i.end // 900)[1:] == i.values for i in sim.logged())


async def test_what_is_stored_outlives_a_reset_of_the_profile(tmp_path):
    sim = meter(3)
    async with running(sim, tmp_path) as app:
        await filled(app, tmp_path)
        log = sim.logged()
        sim.reconfigure(replace(sim.profile, data_sets=(DataSet((0, 1), 30, 48),)))
        sim.skip(3 * HOUR)
        await asyncio.sleep(120)
        assert_as_logged(app, sim, log=log + sim.logged())
        assert (known(app, "hours"), known(app, "days")) == (24, 3)


async def test_a_profile_without_energy_or_a_switched_off_display_shows_nothing_old(tmp_path):
    sim = meter(2)
    async with running(sim, tmp_path) as app:
        await filled(app, tmp_path)
        app.state.set_han(False)
        assert bars(app, "hours") == []
        app.state.set_han(True)
        sim.reconfigure(replace(sim.profile, data_sets=(DataSet((15,)),)))
        await until(lambda: app.state.history is None, 5)
        await until(lambda: "no energy channel" in app.notes.get("plots", ""), 300)


# The disk


async def test_a_restart_serves_everything_at_once_and_reads_little(tmp_path):
    sim = meter(12, "2025-06-08T09:20")
    async with running(sim, tmp_path) as app:
        await filled(app, tmp_path)
    reads = profile_reads(sim)
    async with running(sim, tmp_path, hurried=False) as app:
        await until(lambda: app.state.history, 20)
        assert len(reads) <= 1
        assert_as_logged(app, sim)
        assert [known(app, kind) for kind in KINDS] == [24, 12, 1]
        await asyncio.sleep(60)
    assert len(reads) <= 6


async def test_a_torn_record_is_not_shown_and_is_fetched_again(tmp_path):
    sim = meter(1)
    async with running(sim, tmp_path) as app:
        await filled(app, tmp_path)
        page, place = divmod(sim.model.utc // HOUR * 4, 336)
        path = folder_of(app, tmp_path) / "quarters" / str(page)
    path.write_bytes(path.read_bytes()[: 12 * place + 5])
    async with running(sim, tmp_path) as app:
        await until(lambda: app.state.history, 20)
        assert [bar[1] for bar in bars(app, "hours")[-2:]] == [None, None]
        await until(lambda: known(app, "hours") == 24, 30)
        assert_as_logged(app, sim)


@pytest.mark.parametrize("code", [errno.ENOSPC, errno.EROFS])
async def test_a_disk_that_takes_nothing_stops_only_the_history(code, tmp_path, monkeypatch):
    def refusing(path, mode):
        if mode != "rb":
            raise OSError(code, "refused")
        return open(path, mode)

    sim = meter(2)
    reads = profile_reads(sim)
    monkeypatch.setattr(series, "open", refusing, raising=False)
    async with running(sim, tmp_path) as app:
        await asyncio.sleep(400)
        assert app.notes["plots"] == "the history cannot be saved"
        assert (known(app, "hours"), app.state.readings > 250, len(reads) < 20) == (0, True, True)
        monkeypatch.delattr(series, "open")
        await slowly_until(lambda: known(app, "hours") == 24, 300)
        assert_as_logged(app, sim, ["hours"])
        assert "plots" not in app.notes


async def test_a_newer_releases_history_is_left_alone(tmp_path):
    sim = meter(1)
    async with running(sim, tmp_path) as app:
        await filled(app, tmp_path)
        (folder_of(app, tmp_path) / "filled.json").write_text('{"version": 2}')
    app = Rig(sim=sim).app(tmp_path, web__port=1)
    del app.parts["web"]
    async with app:
        await until(lambda: app.supervisor.last_error, 30)
        assert "newer release" in app.supervisor.last_error
        assert (app.state.history, app.state.live) == (None, True)


@pytest.mark.parametrize(("limited", "least", "most"), [(True, 62, 71), (False, 80, 80)])
async def test_a_board_fetches_62_days_of_quarters_and_a_pc_all(limited, least, most, tmp_path):
    sim = meter(80, data_set=DataSet((0, 1), 60, 24))
    async with running(sim, tmp_path, limited=limited, meter__refresh_s=10) as app:
        await filled(app, tmp_path)
        quarters = Series(str(folder_of(app, tmp_path) / "quarters"))
        assert all(map(days_of(app, tmp_path), range(80)))
    stored = [bool(quarters.get(interval.end // 900)) for interval in sim.logged()]
    assert all(stored[-24 * least : -1])
    assert sum(stored) <= 24 * most + 1


# What it costs


@pytest.mark.parametrize("register", [False, True])
async def test_after_the_burst_it_keeps_to_the_budget(register, security, tmp_path):
    sim = mepsim.Meter(capable("gen3.7", security), history_days=15)
    for kind in ("gas", "heat"):
        sim.mbus.add(kind)
    async with running(sim, tmp_path, security, False, meter__register=register) as app:
        await until(lambda: app.state.version, 20)
        await asyncio.sleep(10)
        requests, names = [], set(app.state.values())
        sim.on_request.append(requests.append)
        start, burst = now(), None
        for _ in range(480):
            await asyncio.sleep(1)
            assert set(app.state.values()) >= names, "a value expired"
            if not burst and now() - start > 80:
                burst = len(requests), now()
        assert len(requests) - burst[0] <= now() - burst[1] + 6  # the most credit and debt
        assert known(app, "days") >= 4
        assert burst[0] < 2 * 80
        assert sim.writes == 0 or register
    power = [request.time for request in requests if request.table == 28]
    assert max(b - a for a, b in pairwise(power)) < (2.6 if register else 2.1)
    for before, request in pairwise(requests):
        assert request.table != 28 or request.time - before.time > 1.02 or not register


@pytest.mark.parametrize(("refresh_s", "register"), [(1.5, True), (10, False)])
async def test_today_comes_in_20_s_and_24_hours_a_minute_later(refresh_s, register, tmp_path):
    settings = {"meter__refresh_s": refresh_s, "meter__register": register}
    async with running(meter(3), tmp_path, hurried=False, **settings) as app:
        await until(lambda: "energy_import_today_wh" in app.state.values(), 20)
        await slowly_until(lambda: known(app, "hours") == 24, 60)


async def test_an_alert_does_not_wait_for_the_backfill(tmp_path):
    sim = meter(15)
    async with running(sim, tmp_path, hurried=False, meter__register=True) as app:
        await until(lambda: app.state.history and app.uplink.device.status == "registered", 300)
        for _ in range(8):
            start = now()
            assert await finished(sim.head_end.billing_read()) == 1
            assert now() - start < 3.6
            await asyncio.sleep(7.3)
        assert known(app, "days") < 15


async def test_history_starts_only_for_an_output_that_shows_it():
    rig = Rig()
    async with rig.app(console__format="json"):
        await asyncio.sleep(120)
    assert not {61, mepsim.et(9), mepsim.et(14)} & {r.table for r in rig.sim.requests}

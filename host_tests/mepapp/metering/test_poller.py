import asyncio
from datetime import datetime
from itertools import pairwise

import pytest

import mepsim
from mepapp.outputs import console
from support.rig import Rig, capable, now, until


def gaps(times):
    return [later - earlier for earlier, later in pairwise(times)]


async def steady(rig, app, seconds):
    """The requests of a running firmware, once it has started up."""
    await until(lambda: app.state.version, 20)
    requests = []
    rig.sim.on_request.append(requests.append)
    names = set(app.state.values())
    for _ in range(seconds):
        await asyncio.sleep(1)
        assert set(app.state.values()) >= names, "a value expired on a sound line"
    return requests


@pytest.mark.parametrize("profile", mepsim.PROFILES)
async def test_the_default_schedule(profile, security):
    rig = Rig(profile, security=security)
    async with rig.app() as app:
        app.poller.schedule.awaits_alerts = True
        requests = await steady(rig, app, 300)
        assert set(rig.sim.truth()) <= set(app.state.values())
    power = [request.time for request in requests if request.table == 28]
    totals = [request.time for request in requests if request.table == 23 and request.offset < 4]
    assert len(power) == pytest.approx(200, abs=4)
    assert max(gaps(power)) < 1.65
    assert max(gaps(totals)) <= 10
    assert len(requests) <= 300
    assert {52, 55, 2052} <= {request.table for request in requests}
    for before, request in pairwise(requests):
        assert request.table != 28 or request.time - before.time > 1.02
    assert rig.sim.writes == 0


@pytest.mark.parametrize("refresh", [0.5, 1, 4, 10])
async def test_other_refresh_rates_keep_everything_fresh(refresh, security):
    rig = Rig(security=security)
    async with rig.app(meter__refresh_s=refresh) as app:
        requests = await steady(rig, app, 400)
    power = [request.time for request in requests if request.table == 28]
    totals = [request.time for request in requests if request.table == 23 and request.offset < 4]
    assert len(power) == pytest.approx(400 / refresh, rel=0.05)
    assert max(gaps(totals[1:])) <= 10.05  # the first follows the burst, and no power reading


async def test_alerts_get_through_between_cycles():
    rig = Rig()
    async with rig.app() as app:
        await until(lambda: app.state.version, 20)
        rig.sim.raise_alert(1)
        await asyncio.sleep(15)
        assert app.channel.link.counters["alerts"] >= 9


async def test_the_time_is_the_meters():
    rig = Rig()
    async with rig.app() as app:
        version = 0
        for _ in range(60):
            version = await app.state.changed(version)
            error = (
                app.state.values()["time"]
                - datetime.fromisoformat(rig.sim.truth()["time"]).timestamp()
            )
            assert abs(error) <= (1 if version > 1 else 3)


async def test_ten_silent_minutes(security, capsys):
    rig = Rig(security=security)
    async with rig.app(console__format="text") as app:
        state = app.state
        await until(lambda: state.version, 20)
        rig.faults.silent = True
        await until(lambda: "power_import_w" not in state.values(), 15)
        assert state.reason == "the meter does not answer"
        await asyncio.sleep(600)
        assert state.values() == {}
        assert all(app.poller.line.remedies.values())
        assert app.channel.link.counters["requests"] < 600 * 2 / 3

        rig.faults.silent = False
        await until(lambda: state.reason is None and not state.problem, 20)
        assert set(rig.sim.truth()) <= set(state.values())
    out, err = capsys.readouterr()
    assert out.count("no data: the meter does not answer") == 1
    assert (err.count("does not answer"), err.count("answers again")) == (1, 1)
    assert rig.sim.writes == 0


async def test_a_power_cut(security):
    rig = Rig(security=security)
    async with rig.app() as app:
        await until(lambda: app.state.version, 20)
        rig.sim.power_cut(90)
        await until(lambda: not app.state.live, 15)
        await until(lambda: app.state.live and not app.state.problem, 100)
        assert app.state.values()["energy_import_wh"] == rig.sim.truth()["energy_import_wh"]


@pytest.mark.parametrize(("fault", "steps"), [("stuck", [1, 1, 1, 0]), ("latched", [1, 1, 1, 1])])
async def test_recovery_goes_no_further_than_it_must(fault, steps):
    rig = Rig()
    async with rig.app() as app:
        await until(lambda: app.state.version, 20)
        setattr(rig.faults, fault, True)
        await until(lambda: app.state.problem, 5)
        await until(lambda: not app.state.problem, 40)
        assert list(app.poller.line.remedies.values()) == steps


async def test_values_of_the_old_dimensions_do_not_outlive_them(security):
    rig = Rig("gen4", security=security)
    async with rig.app() as app:
        await until(lambda: app.state.version, 20)
        assert "energy_import_t8_wh" in app.state.values()
        rig.sim.reconfigure(capable("gen3.1", security))
        await app.state.changed(app.state.version)
        reading = app.state.values()
        assert "energy_import_t4_wh" in reading
        assert "energy_import_t8_wh" not in reading


@pytest.mark.parametrize("table", [22, 23, 52, 55])
async def test_a_withheld_table_does_not_disturb_the_power(table):
    rig = Rig()
    rig.sim.pin(table, None)
    async with rig.app() as app:
        requests = await steady(rig, app, 120)
        assert app.state.readings >= 78
    assert len(requests) <= 130


async def test_a_crashed_task_restarts_alone_and_values_expire_meanwhile(monkeypatch, capsys):
    rig = Rig()
    async with rig.app() as app:
        await until(lambda: app.state.version, 20)
        with monkeypatch.context() as patch:
            patch.setattr(app.poller.reader, "values", lambda _: 1 / 0)
            start = now()
            await app.state.changed(app.state.version)
            assert not app.state.live
            assert now() - start < 15
        await until(lambda: app.state.live, 30)
        assert list(app.supervisor.restarts) == ["poller"]
    assert "poller: ZeroDivisionError" in capsys.readouterr().err


async def test_the_console_line():
    rig = Rig()
    reading = await rig.meter.read()
    reading.raw.update(
        time=0, utc_offset_min=60, power_import_w=0, power_export_w=1200, tariff=2,
        voltage_l1_v=228_159, voltage_l2_v=229_950, voltage_l3_v=7,
        current_l1_a=3215, current_l2_a=0, current_l3_a=10_004,
        energy_import_wh=65_845_343, energy_export_wh=179,
    )  # fmt: skip
    assert console.line([reading.raw]) == (
        "01:00:00  export  1200 W  228/230/0 V  3.2/0.0/10.0 A  out 0.179 kWh  T2"
    )


async def test_a_lack_of_memory_is_told_and_the_poller_starts_again():
    def no_memory(_):
        raise MemoryError

    async with Rig().app() as app:
        await until(lambda: app.state.live, 20)
        values, app.poller.reader.values = app.poller.reader.values, no_memory
        await until(lambda: not app.state.live, 20)
        assert "MemoryError" in app.supervisor.last_error
        app.poller.reader.values = values
        await until(lambda: app.state.live, 30)

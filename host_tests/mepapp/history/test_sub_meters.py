"""Sub-meters' reads and the counts of power quality, in the firmware's state."""

import asyncio
import contextlib

import pytest

import mepsim
from mep import dates
from mep.dates import DAY
from support.rig import Rig, until

HOUR = 3600


@contextlib.asynccontextmanager
async def running(sim):
    app = Rig(sim=sim, chunk=512).app()
    app.parts.update(power_quality={}, sub_meters={})
    async with app:
        yield app
        assert app.supervisor.last_error is None


async def test_sub_meters_and_counts_reach_the_reading():
    sim = mepsim.Meter()
    gas = sim.mbus.add("gas")
    sim.logs.sag(1, 180, 5)
    async with running(sim) as app:
        await until(lambda: {"sag_l1_count", "mbus1_valve"} <= set(app.state.values()), 300)
        for _ in range(2):
            reading = app.state.values()
            assert reading["mbus1_volume_m3"] == 1000 * gas.reads[-1].volume_l
            assert reading["mbus1_local_time"] == dates.iso(gas.reads[-1].time + 2 * HOUR, "")
            assert reading["mbus1_valve"] == 1
            sim.skip(HOUR)
            await asyncio.sleep(240)
        assert (reading["sag_l1_count"], reading["swell_l1_count"]) == (1, 0)
        gas.silent = True
        sim.mbus.read_now(0)
        await until(lambda: "mbus1_volume_m3" not in app.state.values(), 120)
        sim.mbus.remove(0)
        water = sim.mbus.add("water", 0)
        await until(lambda: "mbus1_volume_m3" in app.state.values(), 400)
        assert app.state.values()["mbus1_volume_m3"] == 1000 * water.reads[-1].volume_l
        assert app.state.values()["mbus1_medium"] == "water"


@pytest.mark.parametrize("restarted", [False, True])
async def test_a_sub_meter_goes_on_after_the_clock_is_set_back(restarted):
    sim = mepsim.Meter()
    water = sim.mbus.add("water")
    sim.skip(5 * HOUR)

    def shows_the_latest(app):
        return app.state.values().get("mbus1_volume_m3") == 1000 * water.reads[-1].volume_l

    def set_back():
        sim.set_clock(-2 * DAY)
        sim.skip(9 * HOUR)
        assert water.reads[-1].volume_l > water.reads[5].volume_l

    if restarted:
        set_back()
    async with running(sim) as app:
        await until(lambda: shows_the_latest(app), 300)
        if not restarted:
            set_back()
            await until(lambda: shows_the_latest(app), 300)

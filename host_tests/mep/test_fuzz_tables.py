"""A meter may hold anything in its tables. Each reader then gives a result or a MepError."""

import contextlib
import json

import pytest

import mepsim
from mep import MepError
from support import fuzz
from support.rig import Rig

PROFILES = ("gen3.7", "gen4")
MOST_REQUESTS = 400


async def first(entries, most=5):
    async for entry in entries:
        entry.to_json()
        if not (most := most - 1):
            return


async def reading(rig):
    json.loads((await rig.meter.read()).to_json())


async def survey(rig):
    app = rig.app()
    app.parts.update(power_quality=True, plots={"folder": "", "limited": False, "hurried": False})
    plan = list(await app.new_plan())
    assert json.loads(json.dumps(plan)) == plan


async def sub_meters(rig):
    for device in await rig.meter.mbus.devices():
        for read in await rig.meter.mbus.reads(device, 2):
            read.values()
        await rig.meter.mbus.control_status(device)


async def the_rest(rig):
    meter = rig.meter
    for job in (meter.demands, meter.power_quality, meter.alarms, meter.port):
        with contextlib.suppress(MepError):
            await job()


async def profile(rig):
    await first(rig.meter.profile(days=0.1))


async def logs(rig):
    for name in ("events", "outages", "self-reads", "demand-resets", "last-season"):
        with contextlib.suppress(MepError):
            await first(rig.meter.log(name, 2))


def unpaced(sim):
    rig = Rig(sim=sim, chunk=512)
    rig.line.paced = False
    return rig


def tables_read(sim):
    return {n: sim.table(n) for n in {each.table for each in sim.requests if not each.result}}


def spoiled(draw, table):
    """The dimensions stand near a table's start, so most changes fall there and move nothing."""
    changed = bytearray(table)
    for _ in range(draw.choice((1, 2, 6)) if table else 0):
        at = draw.randrange(min(len(table), draw.choice((12, 48, 400))))
        changed[at] = draw.choice((0, 1, 0xFF, draw.randrange(256)))
    filled = bytes([draw.choice((0, 0xFF))]) * len(table)
    others = [None, filled, draw.randbytes(len(table)), fuzz.damaged(draw, table[:500])]
    return draw.choice([changed] * 4 + others)


@pytest.mark.parametrize("job", [reading, survey, sub_meters, the_rest, profile, logs])
async def test_any_contents(job):
    meters = []
    for name in PROFILES:
        sim = mepsim.Meter(name)
        sim.mbus.add("gas")
        sim.skip(2 * 3600)
        await job(unpaced(sim))
        meters.append((sim, tables_read(sim)))
    for draw in fuzz.draws(5):
        sim, tables = draw.choice(meters)
        chosen = draw.sample(sorted(tables), draw.choice((1, 1, 2, 3)))
        for number in chosen:
            sim.pin(number, spoiled(draw, tables[number]))
        rig = unpaced(sim)
        with fuzz.bounded(calls=5_000_000, memory=2_000_000), contextlib.suppress(MepError):
            await job(rig)
        assert rig.counters["requests"] <= MOST_REQUESTS
        assert sim.writes == 0
        for number in chosen:
            sim.unpin(number)

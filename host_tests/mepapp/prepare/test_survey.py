"""A meter's plan: plain data that reads as the library does, and goes when the meter changes."""

import asyncio
import json
from dataclasses import replace
from itertools import product

import pytest

import mepsim
from mep import Reading
from mepapp.metering.jobs import IDT_MS, WITNESS_MS, packed
from support.rig import Rig, Truths, capable, until

IDT_VERSION_AT = 116  # in ET04


def planned(rig, **settings):
    """The firmware, following its plans by way of JSON, and a list that fills with them."""
    app, plans = rig.app(**settings), []
    app.parts.update(power_quality=True, plots={"folder": "", "limited": False, "hurried": False})
    survey = app.new_plan

    async def new_plan():
        meter, reads = await survey()
        text = json.dumps([meter, reads])
        assert json.loads(text) == [meter, reads]
        plans.append(meter | reads)
        return json.loads(text)

    app.poller._new_plan = new_plan
    app.parts["plots"]["folder"] = app.store().folder
    return app, plans


async def watch(app, rig, seconds, truths=None):
    """The values that were shown meanwhile, and that the meter did not have after this call."""
    truths, wrong, version = truths or Truths(rig.sim), set(), app.state.version
    async with asyncio.timeout(seconds + 60):
        end = app.clock.now() + 1000 * seconds
        while app.clock.now() < end:
            version = await app.state.changed(version)
            reading = Reading(app.state.values())
            for name in reading.raw.keys() & truths.recent[-1].keys() - {"time"}:
                if all(truth.get(name) != reading[name] for truth in reversed(truths.recent)):
                    wrong.add(name)
    return wrong


def idt_version(plan):
    """The plan has only a fingerprint of it."""
    return plan["identity"][0]["crc"]


def without_idt_version(sim):
    sim.pin(mepsim.et(4), sim.table(mepsim.et(4))[:IDT_VERSION_AT])


@pytest.mark.parametrize("profile", mepsim.PROFILES)
async def test_it_gives_the_values_that_the_library_reads(profile, security):
    rig = Rig(profile, security=security)
    for table in (23, 28, 52, 55):
        rig.sim.pin(table, rig.sim.table(table))
    app, plans = planned(rig)
    async with app:
        await until(lambda: app.state.live, 30)
        shown = app.state.values()
    read = (await Rig(sim=rig.sim, security=security).meter.read()).raw
    assert shown["time"] == pytest.approx(read.pop("time"), abs=3)
    assert {name: shown.get(name) for name in read} == read
    assert not {name for name in shown.keys() - read.keys() if name in rig.sim.truth()} - {"time"}
    assert len(plans) == 1


@pytest.mark.parametrize("versioned", [True, False])
async def test_it_holds_while_the_meter_only_runs(versioned, security):
    rig = Rig("gen4", security=security, chunk=512)
    if not versioned:
        without_idt_version(rig.sim)
    app, plans = planned(rig, meter__refresh_s=10)
    async with app:
        await until(lambda: app.state.live, 30)
        rig.sim.logs.sag(1, 180, 5)
        rig.sim.power_cut(20)
        rig.sim.skip(2 * 86_400)
        await until(lambda: app.state.live and not app.state.problem, 60)
        for witnesses in plans[0]["witnesses"]:
            for witness in packed(witnesses):
                await app.poller.reader.check(witness)
        assert app.state.live
    assert len(plans) == 1
    assert (plans[0]["witnesses"][-1][0] in plans[0]["identity"]) == (not versioned)


@pytest.mark.parametrize(
    ("before", "after", "versioned", "security"),
    [
        *product(["gen4"], ["gen3.1"], [True, False], ["digest", "rc4"]),
        *product(["gen3.7"], ["ct"], [True, False], ["digest", "rc4"]),
        ("gen4", "gen3.1", True, "tls"),  # a meter with TLS has an IDT version
    ],
)
async def test_no_value_is_read_by_the_old_layout(before, after, versioned, security):
    rig = Rig(before, security=security)
    if not versioned:
        without_idt_version(rig.sim)
    app, plans = planned(rig)
    async with app:
        await until(lambda: app.state.live, 30)
        rig.sim.reconfigure(replace(capable(after, security), serial=rig.sim.profile.serial))
        assert await watch(app, rig, 60) == set()
        assert set(rig.sim.truth()) <= set(app.state.values())
    assert len(plans) == 2


async def test_a_new_idt_version_alone_is_enough(security):
    rig = Rig(security=security)
    app, plans = planned(rig)
    async with app:
        await until(lambda: app.state.live, 30)
        rig.sim.reconfigure(capable("ct", security))  # the same layout, in other units
        await until(lambda: not app.state.meter, 2 * IDT_MS / 1000 if security == "tls" else 2)
        assert await watch(app, rig, 30) == set()
    assert len(plans) == 2
    assert idt_version(plans[0]) != idt_version(plans[1])


async def test_another_meter_with_the_same_idt_version(security):
    rig = Rig(security=security)
    app, plans = planned(rig)
    async with app:
        await until(lambda: app.state.live, 30)
        rig.sim.reconfigure(replace(rig.sim.profile, serial="OTHER"))
        rig.sim.idt_version = 1
        rig.sim.power_cut(5)
        await until(lambda: not app.state.live, 15)
        await until(lambda: app.state.live, 40)
        assert app.state.values()["meter_serial"] == "OTHER"
    assert len(plans) == 2
    assert idt_version(plans[0]) == idt_version(plans[1])


@pytest.mark.parametrize("change", [lambda sim: sim.set_ratios(80), lambda sim: sim.set_zone(120)])
async def test_ratios_and_zone_can_change_unannounced(change, security):
    rig = Rig("ct", security=security)
    app, plans = planned(rig)
    async with app:
        await until(lambda: app.state.live, 30)
        change(rig.sim)
        truths = Truths(rig.sim)
        await until(lambda: len(plans) == 2, 2 * WITNESS_MS / 1000 + 15)
        assert await watch(app, rig, 10, truths) == set()
    assert len(plans) == 2
    assert idt_version(plans[0]) == idt_version(plans[1])
    assert plans[0] != plans[1]


async def test_a_meter_that_starts_to_demand_tls():
    rig = Rig("gen4", security="auto")
    app, plans = planned(rig)
    async with app:
        await until(lambda: app.state.live, 30)
        assert app.channel.mode == "rc4"
        rig.sim.reconfigure("gen4.60")
        rig.sim.require_tls()
        await until(lambda: app.channel.mode == "tls" and len(plans) == 2, 90)
        await until(lambda: app.state.live, 10)
        assert app.state.values()["meter_firmware"] == "4.60.03"


@pytest.mark.parametrize(("profile", "port"), [("gen3.1", 1), ("gen4", 2)])
async def test_it_is_the_same_however_the_meter_treats_a_tables_end(profile, port):
    plans = []
    for overrun in ("pad", "cut", 0x05):
        rig = Rig(profile, port=port, chunk=512)
        rig.sim.overrun = overrun
        plans.append(await planned(rig)[0].new_plan())
        assert 0 < len(rig.sim.requests) < 32
    assert plans[0] == plans[1] == plans[2]
    meter, reads = plans[0]
    assert reads["quality"]
    assert meter["profile"]["channels"]

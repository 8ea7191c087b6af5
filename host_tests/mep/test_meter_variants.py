"""Old firmware, the two documents' differences, withheld tables and silent writes."""

import asyncio
import random
import struct
from dataclasses import replace
from datetime import datetime

import pytest

import mep
import mepsim
from mep.tables import interface, system
from mepsim import PROFILES, DataSet, et
from support.rig import Rig, Truths, capable

LOOK_ALIKE = (DataSet((0, 1, 10, 11, 15)),)
FIRMWARES = [(2, 0), (2, 12), (3, 10), (3, 13), (3, 40), (3, 50), (3, 60), (3, 70), (4, 0), (4, 30)]


def variant(name="gen3.7", firmware=None, **changes):
    profile = replace(PROFILES[name], **changes)
    return profile.with_firmware(*firmware) if firmware else profile


async def exact_reading(rig, whole=True):
    truths = Truths(rig.sim)
    reading = await rig.meter.read()
    assert truths.wrong(reading) == {}
    assert not whole or set(rig.sim.truth()) <= set(reading)
    return reading


@pytest.mark.parametrize("withheld", [(), (1,)])
@pytest.mark.parametrize("firmware", FIRMWARES)
@pytest.mark.parametrize("name", ["gen3.1", "ct", "gen4"])
async def test_a_list_of_channels_is_not_taken_for_the_energy_unit(name, firmware, withheld):
    profile = variant(
        name, firmware, data_sets=LOOK_ALIKE, missing_tables=withheld, early_bt21=bool(withheld)
    )
    rig = Rig(profile)
    rig.sim.overrun = 0x04
    reading = await exact_reading(rig)
    assert reading["energy_import_wh"] // 100 == profile.import_wh // 100
    rollover = await (await rig.meter.describe()).rollover_wh()
    assert rollover == (10**9 if firmware >= (3, 70) else None)


def test_et42_is_walked_whatever_its_lists_hold():
    draw, sources = random.Random(11), (0, 1, 3, 8, 9, 10, 11, 15, 100)
    for _ in range(150):
        sets = tuple(
            DataSet(tuple(draw.choices(sources, k=draw.randint(1, 16))), blocks=2)
            for _ in range(draw.randint(1, 4))
        )
        name, firmware = draw.choice(["gen3.1", "gen3.7", "gen4"]), draw.choice(FIRMWARES)
        profile = variant(name, (4, 30), energy_unit=draw.choice((1, 10, 100)))
        profile = replace(profile, data_sets=sets).with_firmware(*firmware)
        et42 = mepsim.Meter(profile).table(et(42))
        size = 8 if firmware >= (3, 70) else 3 if firmware >= (3, 60) else 0
        assert interface.required_offset(et42) == len(et42) - size
        unit = system.required_section(et42).get("energy_unit")
        assert unit == (profile.energy_unit if size == 8 else None)
        assert interface.required_offset(et42[: draw.randrange(len(et42))]) is None


def resized(et42):
    return struct.pack("<H", len(et42)) + et42[2:]


@pytest.mark.parametrize(
    "change",
    [
        lambda t: t[:-9] + t[-8:],  # no mask of further data sets
        lambda t: t[:-8] + b"\x10" + t[-7:] + bytes((8, 0, 0, 0, 0, 0, 100, 5)),  # a later section
        lambda t: t[:2] + b"\x2b" + t[3:41] + b"\0\0" + t[41:],  # a longer fixed section
    ],
)
async def test_et42_may_have_other_shapes(change):
    rig = Rig(variant("ct", missing_tables={et(55)}))
    rig.sim.pin(et(42), resized(change(rig.sim.table(et(42)))))
    await exact_reading(rig)


async def test_an_et42_that_does_not_add_up_is_not_believed():
    rig = Rig("ct")
    rig.sim.pin(et(42), resized(rig.sim.table(et(42)) + bytes((8, 0, 0, 0, 0, 0, 100, 5))))
    await exact_reading(rig)
    assert await (await rig.meter.describe()).rollover_wh() is None


async def test_the_unit_is_asked_for_even_with_no_ratio():
    await exact_reading(Rig(variant(energy_unit=100, missing_tables={et(42)})))


async def test_events_where_et42s_fixed_section_ends_early():
    rig = Rig(variant(firmware=(2, 12)))
    rig.sim.power_cut(5)
    rig.sim.skip(10)
    expected = [entry.raw async for entry in Rig(sim=rig.sim).meter.log("events")]
    et42 = rig.sim.table(et(42))
    rig.sim.pin(et(42), resized(et42[:2] + b"\x25" + et42[3:37] + et42[41:]))
    assert expected
    assert [entry.raw async for entry in rig.meter.log("events")] == expected


async def test_nineteen_summations_in_another_order_go_by_their_ids():
    usual = await exact_reading(Rig("gen4"))
    reading = await exact_reading(
        Rig(variant("gen4", summations=PROFILES["gen4"].summations[::-1]))
    )
    assert "apparent_energy_q1_vah" in set(usual) - set(reading)


@pytest.mark.parametrize("button", [True, False])
@pytest.mark.parametrize("phases", [(1,), (1, 2, 3)])
async def test_et29_as_in_etsi(phases, button):
    rig = Rig(variant(phases=phases, etsi_et29=True, demand_button=button, missing_tables={et(4)}))
    reading = await exact_reading(rig)
    assert tuple(n for n in (1, 2, 3) if f"voltage_l{n}_v" in reading) == phases


def idle(sim):
    sim.household.hold(**{f"power_l{n}_w": 0 for n in (1, 2, 3)})
    sim.household.hold(**{f"reactive_power_l{n}_var": 0 for n in (1, 2, 3)})


@pytest.mark.parametrize("loaded", [True, False])
@pytest.mark.parametrize("et29", ["guide", "etsi", None])
@pytest.mark.parametrize("name", ["gen3.7", "ct"])
async def test_no_ratio_is_assumed_where_bt15_is_withheld(name, et29, loaded):
    missing = {15} if et29 else {15, et(29)}
    rig = Rig(variant(name, (3, 10), etsi_et29=et29 == "etsi", missing_tables=missing))
    if not loaded:
        idle(rig.sim)
    known_direct = name != "ct" and bool(loaded or et29)
    reading = await exact_reading(rig, whole=known_direct)
    assert ("current_l1_a" in reading) == known_direct
    assert {"power_import_w", "energy_import_wh"} <= set(reading)


async def test_a_voltage_transformer_shows_in_the_powers():
    rig = Rig(variant(vt_ratio=2, missing_tables={15}))
    assert "voltage_l1_v" not in await exact_reading(rig, whole=False)


@pytest.mark.parametrize("withheld", [(), (15, 53)])
@pytest.mark.parametrize("pause", [5, 290])
async def test_a_long_lived_meter_picks_up_a_new_ratio_and_zone(pause, withheld, security):
    rig = Rig(capable(variant(missing_tables=withheld), security), security=security, chunk=512)
    rig.sim.household.hold(power_l1_w=18_976, power_l2_w=0, power_l3_w=0)
    assert (await rig.meter.read())["utc_offset_min"] == 120
    for change, read, name, value in (
        (lambda: rig.sim.set_ratios(40), rig.meter.present, "power_import_w", 18_976),
        (lambda: rig.sim.set_zone(-300), rig.meter.clock, "utc_offset_min", -240),
    ):
        change()
        for _ in range(max(65 // pause, 1)):
            await asyncio.sleep(pause)
            reading = await read()
        assert reading[name] == value
    assert rig.sim.idt_version == 1


async def test_that_costs_three_reads_a_minute_and_keeps_the_description():
    rig = Rig(chunk=512)
    await rig.meter.read()
    description = rig.meter.description
    rig.sim.requests.clear()
    for _ in range(30):
        await asyncio.sleep(5)
        await rig.meter.present()
    assert [each.table for each in rig.sim.requests if each.table != 28] == [15, 53, et(4)] * 2
    assert rig.meter.description is description


@pytest.mark.parametrize("start", ["2025-06-18T09:20:58", "2025-12-31T23:59:01"])
@pytest.mark.parametrize(("zone", "saving"), [(60, True), (-210, True), (345, False), (840, False)])
async def test_the_zone_comes_from_the_local_clock(zone, saving, start):
    profile = variant(utc_offset_minutes=zone, daylight_saving=saving, missing_tables={53})
    sim = mepsim.Meter(profile, start=datetime.fromisoformat(start))
    summer = saving and "-06-" in start
    reading = await Rig(sim=sim).meter.clock()
    assert (reading["utc_offset_min"], reading["daylight_saving"]) == (zone + 60 * summer, summer)


@pytest.mark.parametrize("bt55", [None, bytes(9), b"\x19\x06", bytes((4, 1, 1, 0, 0, 0, 0, 0, 0))])
async def test_with_no_zone_and_no_local_clock_there_is_only_utc(bt55):
    rig = Rig(variant(missing_tables={53}))
    rig.sim.pin(55, bt55)
    assert list(await rig.meter.clock()) == ["time"]


async def test_events_of_an_untold_size_are_not_read():
    rig = Rig(variant(missing_tables={71, et(42)}))
    with pytest.raises(mep.errors.NotRecorded, match="size of its events"):
        await anext(rig.meter.log("events"))

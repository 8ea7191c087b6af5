import asyncio
from dataclasses import replace

import pytest

import mepsim
from mep.peripheral.registration import ACTIVE, LEFT, REMOVED, identification
from mep.tables.devices import ET59_RESPONSE
from support.product import Product, finished, running
from support.rig import Rig, until

pytestmark = pytest.mark.usefixtures("every_mode")
GEN4 = mepsim.PROFILES["gen4"]


def test_the_identification_string():
    assert (
        identification(0x123456, b"\xaa\xbb").hex() == "923456050400000100" + "02aabb" + "00" * 18
    )


@pytest.mark.parametrize(
    ("profile", "port"),
    [
        ("gen3.1", 1),
        ("gen3.7", 1),
        ("gen4", 1),
        ("gen4", 2),
        (replace(GEN4, short_et50=True), 2),
        (replace(GEN4, backward_compatible=True), 1),
    ],
)
async def test_a_restart_keeps_the_handle_and_writes_nothing(profile, port):
    sim = mepsim.Meter(profile)
    async with running(Rig(sim=sim, port=port)) as device:
        seen = sim.head_end.device(port)
        assert (seen.handle, seen.identification) == (
            device.registration.handle,
            identification(0x123, b"one"),
        )
        assert seen.handle // 1000 == port
    assert sim.writes == 1
    async with running(Rig(sim=sim, port=port, seed=1)) as device:
        await asyncio.sleep(130)
        assert (device.registration.handle, sim.writes) == (seen.handle, 1)
        assert await finished(sim.head_end.billing_read(port)) == 1


@pytest.mark.parametrize("removal_delay", [0, 4])
async def test_a_predecessor_is_removed(removal_delay):
    sim = mepsim.Meter()
    sim.removal_delay = removal_delay
    async with running(Rig(sim=sim), unique_id=b"old") as old:
        pass
    async with running(Rig(sim=sim), unique_id=b"new") as new:
        assert new.registration.handle == sim.head_end.device().handle != old.registration.handle
    assert [run.number for run in sim.procedures_run] == [mepsim.ep(17)]


async def test_after_removal_we_stay_away_until_asked():
    sim, product = mepsim.Meter(), Product()
    async with running(Rig(sim=sim), product) as device:
        sim.head_end.remove()
        await until(lambda: device.status == REMOVED, 65)
        assert product.reports[-1] == "removed by the utility"
    sim.model.hurrying = True
    async with running(Rig(sim=sim), wait=False) as device:
        await asyncio.sleep(3700)
        assert (device.status, sim.writes) == (REMOVED, 1)
        device.register_again()
        await until(lambda: device.status == ACTIVE, 5)
    assert sim.head_end.registrations == 2


async def test_registering_again_by_itself_is_bounded():
    rig = Rig()
    rig.sim.model.hurrying = True
    async with running(rig, reregister_ms=3_600_000):
        for _ in range(2 * 60 + 30):
            if rig.sim.head_end.device():
                rig.sim.head_end.remove()
            await asyncio.sleep(60)
    assert rig.sim.head_end.registrations == 3


async def test_deregistering_does_not_count_as_a_removal():
    sim = mepsim.Meter()
    async with running(Rig(sim=sim)) as device:
        await device.deregister()
        await asyncio.sleep(200)
        assert (device.status, sim.head_end.device()) == (LEFT, None)
    async with running(Rig(sim=sim)):
        assert sim.head_end.device()


@pytest.mark.parametrize("timeout", [4, 60])
async def test_the_health_timer_is_fed(timeout):
    rig = Rig()
    rig.sim.head_end.monitor_health(timeout)
    async with running(rig):
        for _ in range(200):
            await asyncio.sleep(1)
            assert rig.sim.head_end.device().up


def without_et59(firmware, *missing):
    tables = {mepsim.et(59), *missing}
    return replace(mepsim.PROFILES["gen3.1"], firmware=firmware, missing_tables=tables)


@pytest.mark.parametrize(
    "profile",
    [
        without_et59((2, 20, 0)),
        without_et59((3, 29, 0)),
        without_et59((3, 10, 0), 1),  # and no version to go by
        without_et59((3, 50, 0)),  # withheld
    ],
)
async def test_without_et59_the_answers_are_in_bt08(profile):
    rig = Rig(profile)
    async with running(rig) as device:
        await asyncio.wait_for(device.post(b"unasked"), 10)
        assert await finished(rig.sim.head_end.billing_read()) == 1
    assert [post.data for post in rig.sim.head_end.posts] == [b"unasked", b"reading"]
    assert not rig.sim.settings().flags & ET59_RESPONSE


async def test_a_predecessor_that_asked_an_old_meter_for_et59_is_removed():
    rig = Rig(without_et59((3, 10, 0)))
    await rig.client.write(mepsim.et(50), identification(1, b"old") + b"\3", 0)
    await asyncio.sleep(1)
    async with running(rig):
        assert rig.sim.head_end.device().identification == identification(0x123, b"one")


@pytest.mark.parametrize("withheld", [None, 13, 14, 50])
async def test_the_han_switch_is_followed_while_registration_fails(withheld):
    rig, product = Rig(), Product()
    rig.sim.discovery_delay = 1e6
    if withheld:
        rig.sim.pin(mepsim.et(withheld), None)
    rig.sim.head_end.deactivate_han(True)
    async with running(rig, product, wait=False) as device:
        await until(lambda: product.heard, 5)
        for off in (False, True):
            rig.sim.head_end.deactivate_han(off)
            await until(lambda off=off: product.heard[-1] == ("han", not off), 65)
            assert device.han_active != off
        assert device.status != ACTIVE


async def test_a_handle_that_comes_late_is_taken():
    rig = Rig()
    rig.sim.discovery_delay = 200
    async with running(rig, wait=False) as device:
        await until(lambda: device.status == ACTIVE, 235)
    assert rig.sim.writes == 1
    assert rig.line.exchanges < 70

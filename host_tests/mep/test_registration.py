import asyncio
from dataclasses import replace

import pytest

import mepsim
from mep.peripheral.registration import ACTIVE, LEFT, REMOVED, identification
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
    async with running(Rig(sim=sim), wait=False) as device:
        await asyncio.sleep(3700)
        assert (device.status, sim.writes) == (REMOVED, 1)
        device.register_again()
        await until(lambda: device.status == ACTIVE, 5)
    assert sim.head_end.registrations == 2


async def test_registering_again_by_itself_is_bounded():
    rig = Rig()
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

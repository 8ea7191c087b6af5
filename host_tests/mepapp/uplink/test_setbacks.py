"""A registered board whose registration or posts get nowhere."""

import asyncio
from dataclasses import replace

import pytest

import mepsim
from mepsim.peripheral.procedures import Outcome, Procedure
from mepsim.protocol import Alert
from support.product import finished
from support.rig import Rig, until

REGISTER = {"meter__register": True, "peripheral__manufacturer_id": 291}
MINUTES = 4


def no_handle(sim):
    sim.discovery_delay = 1e6


def et50_withheld(sim):
    sim.pin(mepsim.et(50), None)


def full_log(sim):
    sim.head_end.log_full = True
    sim.head_end.trigger_scheduled_read()


def conflict(sim):
    sim.procedures[mepsim.ep(39)] = Procedure(lambda _: Outcome.CONFLICT)
    sim.head_end.trigger_scheduled_read()


def no_answers(sim):
    sim.procedure_delay = 1e6


def alert_without_a_request(sim):
    sim.raise_alert(Alert.ON_DEMAND)


@pytest.mark.parametrize(
    ("profile", "setback"),
    [
        ("gen4", no_handle),
        ("gen3.1", full_log),
        ("gen4", full_log),
        ("gen3.7", conflict),
        ("gen3.7", no_answers),
        ("gen3.7", alert_without_a_request),
    ],
)
async def test_the_whole_board_keeps_to_one_request_a_second(profile, setback):
    rig = Rig(profile)
    async with rig.app(**REGISTER) as app:
        if setback is not no_handle:
            await until(lambda: app.uplink.device.status == "registered", 30)
        setback(rig.sim)
        app.uplink.ledger.queue(b"a record")
        await asyncio.sleep(90)
        requests, readings = rig.line.exchanges, app.state.readings
        await asyncio.sleep(60 * MINUTES)
        rate = (rig.line.exchanges - requests) / (60 * MINUTES)
        assert rate <= 1.02
        assert app.state.readings - readings > 28 * MINUTES
        assert {"energy_import_wh", "tariff", "time"} <= app.state.values().keys()


@pytest.mark.parametrize("setback", [no_handle, et50_withheld])
async def test_the_utility_can_switch_off_a_board_that_cannot_register(setback):
    rig = Rig()
    setback(rig.sim)
    async with rig.app(**REGISTER) as app:
        await asyncio.sleep(40)
        for off in (True, False, True):
            rig.sim.head_end.deactivate_han(off)
            await until(lambda off=off: app.state.live != off, 125)


async def test_late_news_never_brings_the_readings_back():
    rig = Rig()
    rig.sim.head_end.deactivate_han(True)
    async with rig.app(**REGISTER) as app:
        await until(lambda: app.uplink.device.status == "registered", 30)
        await app.uplink.han(True)  # as read before the peripheral was held up
        assert not app.state.live


async def test_a_board_posts_to_a_meter_without_et59():
    old = replace(mepsim.PROFILES["gen3.1"], missing_tables={mepsim.et(59)})
    rig = Rig(old)
    async with rig.app(**REGISTER) as app:
        app.uplink.ledger.queue(b"a record")
        await asyncio.sleep(20)
        assert await finished(rig.sim.head_end.billing_read()) == 1
    assert [post.data_type for post in rig.sim.head_end.posts] == [3, 2]

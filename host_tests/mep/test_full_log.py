"""A peripheral whose scheduled read meets a full log, and whose alert so never ends."""

import asyncio

import pytest

from support.product import Product, finished, running
from support.rig import Rig, until


async def fill_the_log(rig, seconds):
    rig.sim.head_end.log_full = True
    rig.sim.head_end.trigger_scheduled_read()
    await asyncio.sleep(seconds)


async def test_it_holds_up_no_billing_read_and_loses_no_post():
    rig = Rig()
    head_end = rig.sim.head_end
    async with running(rig):
        before = rig.line.exchanges
        await fill_the_log(rig, 120)
        assert rig.line.exchanges - before < 45
        assert await finished(head_end.billing_read(), 12) == 1
        head_end.log_full = False
        await until(lambda: not rig.sim.alerting(), 70)
    assert [post.data_type for post in head_end.posts] == [1, 3]


@pytest.mark.parametrize("after_s", [60, 63, 66])
async def test_a_stuck_handler_is_still_given_up_in_time(after_s):
    rig, product = Rig(), Product()
    product.data_written = lambda _: asyncio.sleep(100)
    async with running(rig, product):
        await fill_the_log(rig, after_s)
        ticket = rig.sim.head_end.write(b"data")
        assert (await finished(ticket), ticket.completions) == (3, 1)


async def test_trying_again_leaves_an_old_meters_writes_for_billing_reads():
    rig = Rig("gen3.1")
    rig.meter.write_budget.left = 12
    async with running(rig):
        await fill_the_log(rig, 700)
        assert await finished(rig.sim.head_end.billing_read(), 12) == 1

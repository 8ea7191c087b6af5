import asyncio
import math
import random
import struct

import pytest

import mep
import mepsim
from examples import water_meter
from mep.peripheral import display
from support.product import Product, finished, posted, running
from support.rig import KEY, Rig, now, until

pytestmark = pytest.mark.usefixtures("every_mode")
SUCCESS, NO_RESPONSE, FAILED = 1, 2, 3
LONG = random.Random(1).randbytes(506)


async def test_the_example(capsys):
    rig, water = Rig(), water_meter.WaterMeter()
    head_end = rig.sim.head_end
    water.litres = 4711
    task = asyncio.create_task(water_meter.main(rig.port, KEY.decode(), water, b"serial 1"))
    await until(head_end.device, 10)
    assert await finished(head_end.billing_read()) == SUCCESS
    assert await finished(head_end.write(b"shut")) == SUCCESS
    assert await finished(head_end.write(b"what")) == FAILED
    task.cancel()
    assert (posted(rig), water.valve_open) == ([(1, None, struct.pack("<I", 4711))], False)
    assert "registered, with handle" in capsys.readouterr().out


async def test_every_kind_of_post(security):
    rig, product = Rig(security=security), Product()
    head_end = rig.sim.head_end
    async with running(rig, product) as device:
        await device.post_alarms(0x81)
        await finished(head_end.billing_read())
        product.answer = b"with", 2
        await finished(head_end.billing_read())
        await device.post(b"plain")
        await device.post(b"more", alarms=4)
        await device.post(b"urgent", urgent=True)
        head_end.trigger_scheduled_read()
        await asyncio.sleep(10)
    assert posted(rig) == [
        (0, 0x81, b""),
        (1, None, b"reading"),
        (2, 2, b"with"),
        (3, None, b"plain"),
        (4, 4, b"more"),
        (11, None, b"urgent"),
        (4, 2, b"with"),
    ]


@pytest.mark.parametrize("size", [0, 194, 195, 435, 506])
@pytest.mark.parametrize("profile", ["gen3.1", "gen4"])
async def test_long_posts_go_through_et52_whole(profile, size, security):
    rig = Rig(profile, security=security)
    async with running(rig) as device:
        await device.post(LONG[:size])
    assert [(post.data, post.truncated) for post in rig.sim.head_end.posts] == [
        (LONG[:size], False)
    ]
    assert rig.sim.transactions.executed == (size > 194)


async def test_what_cannot_fit_is_refused():
    rig, product = Rig(), Product(LONG + b"!")
    async with running(rig, product) as device:
        with pytest.raises(mep.TooLarge, match="takes 506"):
            await device.post(LONG + b"!")
        assert await finished(rig.sim.head_end.billing_read()) == FAILED
    assert posted(rig) == []


async def test_the_queue_wraps_and_others_entries_are_left_alone():
    rig, product = Rig(), Product()
    head_end = rig.sim.head_end
    async with running(rig, product):
        for n in range(4):
            tickets = [
                head_end.write(b"first %d" % n),
                head_end.request(2, handle=1),
                head_end.write(bytes([n]) * 24),
            ]
            await finished(tickets[-1])
            assert [ticket.completions for ticket in tickets] == [1, 0, 1]
    expected = [data for n in range(4) for data in (b"first %d" % n, bytes([n]) * 24)]
    assert product.heard == [("data_written", data) for data in expected]


class Raises:
    async def billing_read(self):
        raise RuntimeError


class Overruns:
    async def billing_read(self):
        await asyncio.sleep(1000)


@pytest.mark.parametrize("delay", [0, 1])
@pytest.mark.parametrize(
    ("product", "kind"),
    [
        (Raises(), 2),
        (Overruns(), 2),
        (Product("text"), 2),
        (object(), 2),
        (object(), 4),
        (Product(), 3),
    ],
)
async def test_what_cannot_be_served_completes_as_failed(product, kind, delay):
    rig = Rig()
    rig.sim.procedure_delay = delay
    async with running(rig, product):
        assert await finished(rig.sim.head_end.request(kind)) == FAILED
        head_end = rig.sim.head_end
        assert not head_end.posts
        if not isinstance(product, Product):  # a scheduled read is ended with an empty post
            head_end.trigger_scheduled_read()
            await until(lambda: head_end.posts, 15)
            assert posted(rig) == [(3, None, b"")]


async def test_nothing_is_posted_after_the_timeout():
    rig = Rig()
    rig.sim.head_end.set_timeout(8)

    class Unlucky(Product):
        async def billing_read(self):
            rig.faults.silent = True
            return b"late"

    async with running(rig, Unlucky()):
        ticket = rig.sim.head_end.billing_read()
        await asyncio.sleep(9)
        rig.faults.silent = False
        await asyncio.sleep(60)
    assert (ticket.result, list(rig.sim.procedures_run)) == (NO_RESPONSE, [])


async def test_result_4_is_waited_out_or_given_up_in_time():
    rig = Rig()
    head_end = rig.sim.head_end
    head_end.collect_delay = math.inf
    async with running(rig) as device:
        await device.post(b"first", urgent=True)
        assert await finished(head_end.billing_read()) == FAILED
        second = asyncio.create_task(device.post(b"second", urgent=True))
        await asyncio.sleep(100)
        assert not second.done()
        head_end.collect()
        await second
        ticket = head_end.billing_read()
        await asyncio.sleep(10)
        head_end.collect()
        assert await finished(ticket) == SUCCESS
    assert [data for *_, data in posted(rig)] == [b"first", b"second", b"reading"]


async def test_result_7_keeps_the_post_and_blocks_nothing_else():
    rig = Rig()
    head_end = rig.sim.head_end
    head_end.log_full = True
    async with running(rig):
        head_end.trigger_scheduled_read()
        await asyncio.sleep(200)
        assert len(rig.sim.procedures_run) <= 4
        assert await finished(head_end.write(b"hello"), 4) == SUCCESS
        head_end.log_full = False
        await asyncio.sleep(70)
    assert posted(rig) == [(3, None, b"reading")]


async def test_result_3_holds_the_post_until_we_are_registered_again():
    rig = Rig()
    async with running(rig) as device:
        rig.sim.head_end.remove()
        post = asyncio.create_task(device.post(b"kept"))
        await until(lambda: device.status == "removed by the utility", 5)
        await asyncio.sleep(100)
        device.register_again()
        await post
    assert posted(rig) == [(3, None, b"kept")]


async def test_downlink_data_mbus_changes_and_the_han_switch():
    rig, product = Rig(), Product()
    head_end = rig.sim.head_end
    async with running(rig, product) as device:
        head_end.send(b"hello")
        await asyncio.sleep(25)
        assert head_end.mbus_change()
        await asyncio.sleep(5)
        head_end.deactivate_han(True)
        await asyncio.sleep(100)
        assert not device.han_active
    assert product.heard == [("downlink", b"hello"), ("mbus_changed",), ("han", False)]
    assert rig.counters["alerts"] <= 2


async def test_a_missed_alert_is_caught_by_the_slow_poll(monkeypatch):
    rig = Rig()
    monkeypatch.setattr(rig.meter.link, "_note_zeros", lambda _: None)
    async with running(rig):
        assert await finished(rig.sim.head_end.billing_read()) == SUCCESS


async def test_delta_alerts_are_set_again_after_the_meter_restarts(security):
    rig, product = Rig(security=security), Product()

    def draw(watts):
        rig.sim.household.hold(power_l1_w=watts, power_l2_w=0, power_l3_w=0)

    draw(0)
    async with running(rig, product, deltas={8: 500}):
        for watts, cut in ((1000, 0), (1100, 0), (3000, 5), (200, 0)):
            if cut:
                rig.sim.power_cut(cut)
            draw(watts)
            await asyncio.sleep(90)
    assert product.heard == [("delta", 8, 1000), ("delta", 8, 3000), ("delta", 8, 200)]


@pytest.mark.parametrize("port", [1, 2])
async def test_the_meters_own_display(port):
    rig = Rig("gen4", port=port)
    await display.show(rig.meter, 5, -1234, display.EURO + display.MINUS)
    await display.house_icon(rig.meter, display.FLASH)
    assert rig.sim.head_end.display(port) == ([(0, 0)] * 5 + [(257, -1234)], 2)
    with pytest.raises(ValueError, match="6 data sources"):
        await display.show(rig.meter, 6, 0)


@pytest.mark.parametrize("head_only", [False, True])
async def test_two_clients_with_interleaved_requests(head_only, security):
    sim = mepsim.Meter("gen4.60")
    sim.flags_head_only = head_only
    sim.head_end.collect_delay = 0.5
    one, two = (Rig(sim=sim, port=port, seed=port, security=security) for port in (1, 2))
    async with running(one, Product(LONG[:300])), running(two, Product(LONG[300:]), b"two"):
        start = now()
        tickets = [sim.head_end.billing_read(port) for port in (1, 2, 2, 1, 2)]
        await finished(tickets[-1])
        assert now() - start < 25
    assert [(ticket.result, ticket.completions) for ticket in tickets] == [(SUCCESS, 1)] * 5
    answers = {1: LONG[:300], 2: LONG[300:]}
    assert [(post.port, post.data) for post in sim.head_end.posts] == [
        (port, answers[port]) for port in (1, 2, 2, 1, 2)
    ]

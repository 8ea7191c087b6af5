"""Each flow with each single frame lost in turn, and with a restart at each frame."""

import asyncio
from collections import namedtuple

import pytest

import mepsim
from mep import link
from support.product import Product, posted, running
from support.rig import Rig, capable, until

LONG = bytes(range(250)) * 2
Flow = namedtuple("Flow", "start posts calls heard answer", defaults=([], b"data"))


@pytest.fixture(autouse=True)
def _idle_cheaply(monkeypatch):
    """Most of a flow is waiting to see that nothing more happens. Alerts come a second apart."""
    monkeypatch.setattr(link, "_LISTEN_MS", 500)


def scheduled(head_end, _):
    head_end.trigger_scheduled_read()


def mbus(head_end, _):
    head_end.mbus_change()


FLOWS = {
    "billing read": Flow(lambda h, _: h.billing_read(), [(1, None, b"data")], 2, ["billing_read"]),
    "long billing read": Flow(
        lambda h, _: h.billing_read(), [(1, None, LONG)], 2, ["billing_read"], LONG
    ),
    "written data": Flow(lambda h, _: h.write(b"hi"), [], 1, ["data_written"]),
    "scheduled read": Flow(scheduled, [(3, None, b"data")], 1, ["billing_read"]),
    "m-bus change": Flow(mbus, [], 1, ["mbus_changed"]),
    "alarms": Flow(lambda _, d: d.post_alarms(5), [(0, 5, b"")], 1),
    "urgent": Flow(lambda _, d: d.post(b"now", urgent=True), [(11, None, b"now")], 1),
    "long post": Flow(lambda _, d: d.post(LONG), [(3, None, LONG)], 1),
}


def ep39_calls(sim):
    return [run for run in sim.procedures_run if run.number == mepsim.ep(39) and not run.result]


async def play(flow, rig, product, script):
    """Run a flow to its end. Returns its ticket, if any, and the frames that it took."""
    async with running(rig, product) as device:
        first = rig.line.exchanges
        rig.line.script = lambda way, n, frame: script(2 * (n - first) + (way == "reply"), frame)
        ticket = flow.start(rig.sim.head_end, device)
        if asyncio.iscoroutine(ticket):
            ticket = await ticket
        await until(lambda: len(ep39_calls(rig.sim)) >= flow.calls, 28)
        frames = 2 * (rig.line.exchanges - first + 1)
        await asyncio.sleep(8)
    return ticket, frames


@pytest.mark.parametrize(("profile", "delay"), [("gen3.7", 0), ("gen4", 0), ("gen3.7", 1)])
@pytest.mark.parametrize("name", FLOWS)
async def test_losing_each_frame_in_turn(name, profile, delay, security):
    flow = FLOWS[name]
    lost, frames = -1, 0
    while lost < frames:
        rig, product = Rig(profile, security=security, chunk=512), Product(flow.answer)
        rig.sim.procedure_delay = delay
        ticket, took = await play(
            flow, rig, product, lambda n, frame, lost=lost: None if n == lost else frame
        )
        frames = frames or took
        assert posted(rig) == flow.posts, lost
        assert len(ep39_calls(rig.sim)) == flow.calls, lost
        assert [event[0] for event in product.heard] == flow.heard, lost
        assert not ticket or (ticket.result, ticket.completions) == (1, 1), lost
        assert not rig.sim.transaction_lock
        lost += 1


@pytest.mark.parametrize("lost", range(28))
async def test_replacing_a_predecessor_with_each_frame_lost(lost):
    sim = mepsim.Meter()
    async with running(Rig(sim=sim), unique_id=b"old"):
        pass
    rig = Rig(sim=sim)
    rig.line.script = lambda way, n, frame: None if 2 * n + (way == "reply") == lost else frame
    async with running(rig):
        assert lost < 2 * rig.line.exchanges
    assert (sim.head_end.registrations, len(sim.procedures_run)) == (2, 1)


@pytest.mark.parametrize(
    "name", ["billing read", "long billing read", "written data", "scheduled read"]
)
@pytest.mark.parametrize("profile", ["gen3.7", "gen4"])
async def test_restarting_at_each_step_loses_nothing(name, profile, security):
    flow = FLOWS[name]
    for step in range(1, 20):
        sim, product = mepsim.Meter(capable(profile, security)), Product(flow.answer)
        rig = Rig(sim=sim, security=security, chunk=512)
        async with running(rig, product):
            last = rig.line.exchanges + step
            ticket = flow.start(sim.head_end, None)
            await until(lambda: rig.line.exchanges >= last or len(ep39_calls(sim)) >= flow.calls, 9)  # noqa: B023
            done = len(ep39_calls(sim)) >= flow.calls
            rig.faults.silent = True  # a board without power tidies nothing up
        async with running(Rig(sim=sim, security=security, seed=step, chunk=512), product):
            await asyncio.sleep(15)
        assert posted(rig) in (flow.posts, flow.posts * 2), step
        assert not ticket or (ticket.result, ticket.completions) == (1, 1), step
        assert sim.head_end.registrations == 1
        if done:
            break
    assert done


async def test_the_meters_power_up_inside_a_transaction_can_repeat_a_post_but_not_lose_it():
    rig = Rig()
    async with running(rig) as device:
        rig.sim.interrupt_transaction(20)
        await device.post(LONG)
        await asyncio.sleep(60)
    assert posted(rig) == [(3, None, LONG)] * 2

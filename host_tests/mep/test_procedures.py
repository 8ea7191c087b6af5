import asyncio
from dataclasses import replace
from itertools import combinations

import pytest

import mep
import mepsim
from mep import messages
from mep.procedures import Call
from mepsim import ep
from support.rig import Rig, now

ET50, ET52 = 2098, 2100
EP61 = ep(61)
UNLOCK = b"\0"  # a procedure that any device may call at any time


def lose(rig, *frames):
    """Lose these of the coming frames, where 0 is the next request and 1 its reply."""
    first = rig.line.exchanges

    def script(direction, index, frame):
        return None if 2 * (index - first) + (direction == "reply") in frames else frame

    rig.line.script = script


@pytest.mark.parametrize(("port", "flags", "table"), [(1, 0, 8), (1, 2, 2107), (2, 0, 2133)])
async def test_the_answer_is_read_where_the_port_requires(port, flags, table):
    rig = Rig("gen4", port=port)
    await rig.client.write(ET50, bytes([flags]), 30)
    await rig.meter.call(EP61, UNLOCK)
    assert rig.sim.requests[-1].table == table
    assert [(run.port, run.number) for run in rig.sim.procedures_run] == [(port, EP61)]


@pytest.mark.parametrize("delay", [0, 1])
async def test_a_call_runs_once_whichever_two_frames_are_lost(delay, security):
    rig = Rig("gen4", security=security)
    rig.sim.procedure_delay = delay
    await rig.meter.call(EP61, UNLOCK)
    for calls, frames in enumerate(combinations(range(8), 2), 2):
        lose(rig, *frames)
        await rig.meter.call(EP61, UNLOCK)
        assert len(rig.sim.procedures_run) == calls
    assert {run.psn for run in rig.sim.procedures_run} == {5, 6, 7, 8, 9}


@pytest.mark.parametrize("executed", [False, True])
@pytest.mark.parametrize("others", [0, 1, 5])
async def test_a_call_cut_off_by_a_dead_line_resumes(executed, others, security):
    rig = Rig("gen4", security=security)
    await rig.meter.call(EP61, UNLOCK)
    lose(rig, *range(executed, 1000))
    call = Call(EP61, b"\1")
    with pytest.raises(mep.NoReply):
        await rig.meter.procedures.run(call)
    lose(rig)
    for _ in range(others):
        await rig.meter.call(EP61, UNLOCK)
    await rig.meter.procedures.run(call)
    assert [run.parameters for run in rig.sim.procedures_run].count(b"\1") == 1


@pytest.mark.parametrize("delay", [0, 1])
async def test_after_a_restart_an_old_answer_is_not_taken_for_ours(delay):
    sim = mepsim.Meter("gen4")
    sim.procedure_delay = delay
    for calls in range(1, 8):
        rig = Rig(sim=sim, seed=calls)
        task = asyncio.create_task(rig.meter.call(EP61, UNLOCK))
        while len(sim.procedures_run) < calls and not task.done():
            await asyncio.sleep(0.01)
        task.cancel()
        assert len(sim.procedures_run) == calls


async def test_ports_that_share_one_psn_both_get_their_calls_run_once():
    sim = mepsim.Meter("gen4")
    sim.psn_shared = True

    async def call_often(port):
        rig = Rig(sim=sim, port=port, seed=port, faults={"drop_reply": 0.15})
        for _ in range(25):
            await rig.meter.call(EP61, UNLOCK)

    await asyncio.gather(call_often(1), call_often(2))
    assert sorted(run.port for run in sim.procedures_run) == [1] * 25 + [2] * 25


async def test_a_failure_names_the_procedure_and_the_reason():
    with pytest.raises(mep.ProcedureFailed, match="EP99 failed: the meter does not know it"):
        await Rig().meter.call(ep(99))


READS = [messages.read(21, 0, 10), messages.read(999, 0, 1)]


@pytest.mark.parametrize("profile", ["gen3.1", "gen3.7", "gen4"])
async def test_a_transaction_takes_a_new_number_each_time_even_after_a_restart(profile):
    sim = mepsim.Meter(profile)
    for count in (1, 2, 3):
        replies = await Rig(sim=sim).meter.transact(READS)
        assert replies == [b"\0\0\x0a" + sim.table(21), b"\5"]
        assert sim.transactions.executed == count
        assert sim.transaction_lock == 0
    assert len(sim.procedures_run) == (6 if profile == "gen4" else 0)


async def test_a_transaction_is_tried_again_if_no_response_forms():
    rig = Rig("gen4")
    rig.sim.drop_transactions = 2
    assert len(await rig.meter.transact(READS)) == 2
    rig.sim.drop_transactions = 3
    with pytest.raises(mep.TransactionFailed):
        await rig.meter.transact(READS)
    assert rig.sim.transaction_lock == 0


async def test_a_response_that_does_not_fit_is_an_error():
    with pytest.raises(mep.TransactionFailed, match="only part"):
        await Rig("gen3.1").meter.transact([messages.read(23, 0, 400)] * 5)


async def test_the_lock_is_waited_for_and_released_even_on_cancellation():
    sim = mepsim.Meter("gen4")
    one, two = Rig(sim=sim), Rig(sim=sim, port=2)

    async def hold():
        async with one.meter.transactions:
            await asyncio.Event().wait()

    holder = asyncio.create_task(hold())
    await asyncio.sleep(3)
    waiter = asyncio.create_task(two.meter.transact(READS))
    await asyncio.sleep(3)
    assert (sim.transaction_lock, waiter.done()) == (1, False)
    holder.cancel()
    start = now()
    assert len(await waiter) == 2
    assert now() - start < 3


async def test_a_backward_compatible_meter_is_not_locked():
    rig = Rig(replace(mepsim.PROFILES["gen4"], backward_compatible=True))
    assert len(await rig.meter.transact(READS)) == 2
    assert not rig.sim.procedures_run


@pytest.mark.parametrize(
    ("profile", "table", "limited"),
    [("gen3.1", ET50, True), ("gen3.7", ET50, False), ("gen3.7", ET52, True)],
)
async def test_wearing_writes_stay_under_100_a_day(profile, table, limited):
    rig = Rig(profile, faults={"drop_reply": 0.1})
    rig.sim.model.hurrying = True
    for _ in range(288):
        try:
            await rig.client.write(table, b"\0", 0)
        except mep.WearLimit as limit:
            assert 0 < limit.wait_ms <= 1_080_000  # noqa: PT017
        await asyncio.sleep(299)
    assert 95 <= rig.sim.writes <= 100 if limited else rig.sim.writes >= 288

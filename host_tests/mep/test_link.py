import asyncio
import random
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

import mep
from mep.channel import ATTEMPTS
from mep.framing import frame
from mep.runtime import Clock
from mepsim import virtual
from support.rig import Rig, Scripted, now

TABLE = 23
CONTENTS = random.Random(1).randbytes(1200)


async def ready(**options):
    rig = Rig(**options)
    rig.sim.pin(TABLE, CONTENTS)
    await rig.client.read(TABLE, 0, 1)
    return rig


@pytest.mark.parametrize("chunk", [1, 16])
@pytest.mark.parametrize("size", [4, 244, 245, 246, 465])  # lengths on both sides of 0x0100
@pytest.mark.parametrize(
    ("ahead", "alerts"),
    [(b"", 0), (b"\0", 0), (b"\0\0", 1), (b"\0\0\0", 1), (b"\0" * 4, 2), (b"\xff\x01\x7f", 0)],
)
async def test_a_reply_is_found_behind_alerts_and_stray_bytes(chunk, size, ahead, alerts):
    rig = await ready(chunk=chunk)
    rig.tamper("reply", lambda reply: ahead + reply)
    assert await rig.client.read(TABLE, 0, size) == CONTENTS[:size]
    assert rig.counters["retries"] == 0
    assert rig.counters["alerts"] == alerts
    assert bool(rig.counters["stray_bytes"]) == bool(len(ahead) % 2)


async def test_an_alert_behind_a_reply_is_not_lost():
    rig = await ready()
    rig.tamper("reply", lambda reply: reply + b"\0\0")
    await rig.client.read(TABLE, 0, 20)
    assert await rig.meter.link.listen(rig.meter.link.clock.now() + 100)


async def test_listening_ends_at_an_alert_and_leaves_the_line_to_others():
    rig = await ready(chunk=1)
    link = rig.meter.link
    assert not await link.listen(link.clock.now() + 3000)
    listener = asyncio.create_task(link.listen(link.clock.now() + 60_000))
    assert await rig.client.read(TABLE, 0, 400) == CONTENTS[:400]
    rig.sim.raise_alert(0b10)
    start = now()
    assert await listener
    assert now() - start < 1.1


async def test_an_echo_ahead_of_the_reply_is_skipped():
    rig = await ready(faults={"echo_with_reply": True})
    assert await rig.client.read(TABLE, 0, 300) == CONTENTS[:300]
    await rig.client.write(2098, b"\0", 0)
    assert rig.counters["echo"] == rig.counters["requests"]


@pytest.mark.parametrize(
    ("fault", "error"),
    [
        ("silent", mep.NoReply),
        ("zeros", mep.EndlessZeros),
        ("echo", mep.Echo),
        ("weak_enable", mep.CutShort),
    ],
)
async def test_each_fault_has_its_error_and_counter_and_a_bounded_time(fault, error):
    rig = await ready()
    setattr(rig.faults, fault, True)
    start = now()
    with pytest.raises(error) as caught:
        await rig.client.read(TABLE, 0, 400)
    assert now() - start < 4
    assert rig.counters[error.kind] == ATTEMPTS
    assert rig.counters["alerts"] == 0 or fault == "zeros"
    assert caught.value.advice

    setattr(rig.faults, fault, False)
    assert await rig.client.read(TABLE, 0, 400) == CONTENTS[:400]


async def test_the_timeout_starts_when_the_request_has_left_the_wire():
    link = mep.Link(Scripted([]), Clock())
    start = now()
    with pytest.raises(mep.NoReply):
        await link.exchange(bytes(476), lambda body: body)
    assert now() - start == pytest.approx(478 / 960 + 0.5, abs=0.003)


async def test_requests_reach_the_meter_100_ms_apart():
    rig = await ready()
    for size in (1, 1, 200, 1):
        await rig.client.read(TABLE, 0, size)
        await rig.client.write(2098, bytes(25), 0)
    times = [request.time for request in rig.sim.requests]
    assert min(later - earlier for earlier, later in pairwise(times)) >= 0.0999
    assert rig.counters["retries"] == 0


async def test_a_late_reply_never_answers_the_next_request():
    rig = await ready()
    held = []
    rig.tamper("reply", held.append)
    assert await rig.client.read(TABLE, 0, 8) == CONTENTS[:8]
    rig.tamper("reply", lambda reply: held[0] + reply)
    assert await rig.client.read(TABLE, 8, 8) == CONTENTS[8:16]
    assert rig.counters["retries"] == 1


@pytest.mark.parametrize("change", [-1, 1])
async def test_trailing_zeros_that_the_digest_does_not_cover_are_caught(change):
    rig = await ready()
    rig.sim.pin(TABLE, b"\x07" + bytes(20))
    rig.tamper(
        "reply", lambda reply: frame((reply[2:-8] + b"\0")[: len(reply) - 10 + change] + reply[-8:])
    )
    assert await rig.client.read(TABLE, 0, 8) == b"\x07" + bytes(7)
    assert rig.counters["bad_digest"] == 1


async def test_tasks_take_turns():
    rig = await ready(faults={"damage": 0.1})
    pieces = await asyncio.gather(*(rig.client.read(TABLE, n, 600) for n in range(12)))
    assert pieces == [CONTENTS[n : n + 600] for n in range(12)]


@pytest.mark.parametrize("after", [0.01, 0.11, 0.15, 0.3, 0.55])
async def test_a_cancelled_read_leaves_the_line_usable(after):
    rig = await ready()
    with pytest.raises(TimeoutError):
        await asyncio.wait_for(rig.client.read(TABLE, 0, 1200), after)
    assert await rig.client.read(TABLE, 40, 40) == CONTENTS[40:80]


class Babble(Scripted):
    async def read(self, timeout_ms):
        await asyncio.sleep(0.09)
        return b"\x55"


async def test_a_line_that_never_stops_trickling_does_not_hold_us():
    start = now()
    with pytest.raises(mep.Noise):
        await mep.connect(Babble([]), "k" * 16, security="digest")
    assert now() - start < 20


@given(st.lists(st.binary(max_size=600) | st.binary(max_size=40).map(frame), max_size=12))
def test_no_bytes_from_the_line_raise_anything_but_our_errors(replies):
    with pytest.raises(mep.LineError):
        virtual.run(mep.connect(Scripted(replies), "k" * 16))


class Uart:
    """Like machine.UART, with the default send buffer."""

    def any(self):
        return 0

    def write(self, data):
        return min(len(data), 256)


async def test_a_uart_with_too_small_a_buffer_is_named():
    meter = mep.attach(Uart(), "k" * 16, security="digest")
    with pytest.raises(mep.PortError, match="txbuf"):
        await meter.channel.request(bytes(400))

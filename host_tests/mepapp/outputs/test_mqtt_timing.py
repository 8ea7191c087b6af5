"""Keeping alive and backing off, in virtual time."""

import asyncio
import socket
from itertools import pairwise

import pytest

from device.hand_fed import firmware, meet
from mep.runtime import Clock
from mepapp.outputs.mqtt.client import Client
from mepapp.outputs.mqtt.login import log_in
from mepapp.platform import outbound
from mepapp.platform.sockets import Connection, attempt
from support.rig import now, until

PING, PONG = b"\xc0\0", b"\xd0\0"


@pytest.fixture
def pair():
    ours, theirs = socket.socketpair()
    with ours, theirs:
        ours.setblocking(False)
        theirs.setblocking(False)
        yield Connection(ours, Clock()), Connection(theirs, Clock())


async def connected(ours, broker):
    client = Client(ours)
    await broker.send(b"\x20\x02\0\0")
    await log_in(client, ("name", "will", "gone"), None, None)
    broker.read(100)
    return client


async def idle(client):
    while True:
        await asyncio.sleep(0.1)
        await client.keep_up()


@pytest.mark.parametrize("chatter", [b"", b"\x30\x03\0\x01x"], ids=["quiet", "talkative"])
async def test_pings_keep_within_the_keep_alive_until_one_has_no_answer(pair, chatter):
    ours, broker = pair
    idling, pings = asyncio.create_task(idle(await connected(ours, broker))), [now()]
    while now() < 100:
        await asyncio.sleep(1)
        await broker.send(chatter)
        if broker.read(100) == PING:
            pings.append(now())
            await broker.send(PONG)
    assert max(b - a for a, b in pairwise([*pings, now()])) < 20
    with pytest.raises(OSError, match="no answer"):
        await asyncio.wait_for(idling, 31)


async def test_a_broker_that_takes_no_more_is_given_up(pair):
    client = await connected(*pair)
    with pytest.raises(OSError, match="no answer"):
        await asyncio.wait_for(client.publish("state", [bytes(1000)] * 20_000), 11)


def test_a_socket_that_would_block_on_windows_has_not_failed():
    def fail(number):
        raise OSError(number, "")

    assert attempt(fail, 10035) is None  # WSAEWOULDBLOCK
    with pytest.raises(OSError, match="10054"):  # WSAECONNRESET
        attempt(fail, 10054)


async def test_attempts_slow_down_and_the_name_is_looked_up_at_every_tenth(monkeypatch):
    attempts, look_ups = [], []

    def look_up(*_):
        look_ups.append(len(attempts))
        return [(socket.AF_INET, socket.SOCK_STREAM, 0, "", ("127.0.0.1", 1))]

    def refuse(*_):
        attempts.append(now())
        raise OSError("refused")

    monkeypatch.setattr(socket, "getaddrinfo", look_up)
    monkeypatch.setattr(outbound, "attempt", refuse)
    async with firmware({"mqtt": {"url": "mqtt://localhost"}}) as app:
        meet(app.state, "A1")
        app.state.publish()
        await asyncio.sleep(200)
    assert [round(b - a) for a, b in pairwise(attempts)] == [1, 2, 4, 8, 16, 30, 30, 30, 30, 30]
    assert look_ups == [0, 10]


@pytest.mark.real_time
async def test_a_slow_name_server_holds_no_other_output_up(slow_name_server):
    async with firmware({"mqtt": {"url": "mqtt://broker.test"}}) as app:
        meet(app.state, "A1")
        app.state.publish()
        await until(slow_name_server.asked.is_set, 20)
        slow_name_server.answer.set()
        await until(lambda: "no such host" in app.notes.get("mqtt", ""), 20)
    assert slow_name_server.ended == [True]

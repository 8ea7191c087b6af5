"""A stalled visitor takes neither all of a Pico's lwIP nor the heap that a reading needs."""

import asyncio
import errno
import itertools
from types import SimpleNamespace

import pytest

from mep.runtime import Clock
from mepapp.platform import heap, sockets

SEGMENT, COST = 800, 890


class Lwip:
    """Nothing that is written here is ever acknowledged."""

    free = 8000

    def sendto(self, data, address):
        assert address[0] == "127.0.0.1"
        raise OSError(errno.ENOMEM if len(data) > self.free else errno.EHOSTUNREACH, "")

    def close(self):
        pass

    def send(self, data):
        self.free -= COST * -(-len(data) // SEGMENT)
        assert self.free >= 0, "this write would stop the board for ten seconds"
        return len(data)


@pytest.fixture
def lwip(monkeypatch):
    lwip = Lwip()
    module = SimpleNamespace(socket=lambda *_: lwip, AF_INET=2, SOCK_DGRAM=2)
    monkeypatch.setattr(sockets, "socket", module)
    monkeypatch.setattr(sockets, "_uctypes", SimpleNamespace(bytearray_at=lambda _, n: bytes(n)))
    return lwip


async def test_visitors_leave_room_for_the_broker_and_no_write_blocks(lwip):
    for _ in range(3):
        with pytest.raises(OSError, match="no answer"):
            await sockets.Connection(lwip, Clock(), visitor=True).send(*[bytes(400)] * 20)
    broker = sockets.Connection(lwip, Clock())
    await broker.send(bytes(SEGMENT), bytes(SEGMENT))
    with pytest.raises(OSError, match="no answer"):
        await broker.send(*[bytes(250)] * 20)


@pytest.mark.parametrize(("visitor", "cause"), [(True, "need its memory"), (False, "no answer")])
async def test_a_waiting_visitor_gives_way_to_a_reading(lwip, monkeypatch, visitor, cause):
    lwip.free = 0
    sending = asyncio.create_task(sockets.Connection(lwip, Clock(), visitor).send_each([b"x"]))
    await asyncio.sleep(1.005)
    monkeypatch.setattr(heap, "shortages", heap.shortages + 1)
    with pytest.raises(OSError, match=cause):
        await sending


async def test_of_a_crowd_that_starves_the_readings_all_go(monkeypatch):
    closed = []
    waiting = [SimpleNamespace(setblocking=bool, close=lambda: closed.append(1)) for _ in range(3)]

    def accept():
        if not waiting:
            raise OSError(errno.EAGAIN, "")
        return waiting.pop(), ("127.0.0.1", 1)

    server = SimpleNamespace(accept=accept, close=bool)
    serving = asyncio.create_task(sockets.serve(server, Clock(), 3, lambda _: asyncio.sleep(999)))
    await asyncio.sleep(5)
    assert not closed
    for _ in range(50):
        monkeypatch.setattr(heap, "shortages", heap.shortages + 1)
        await asyncio.sleep(0.2)
    assert len(closed) == 3
    serving.cancel()


@pytest.mark.parametrize(("most", "soon", "later"), [(3, 3, 6), (2, 3, 3), (1, 1, 1)])
async def test_a_lost_reading_sends_a_crowd_away_for_a_while(monkeypatch, most, soon, later):
    served = []
    client = SimpleNamespace(setblocking=bool, close=bool), ("127.0.0.1", 1)
    knocks = itertools.cycle([client, None])  # one at every other look
    server = SimpleNamespace(accept=lambda: next(knocks), close=bool)

    async def handle(connection):
        served.append(connection)
        await asyncio.sleep(999)

    serving = asyncio.create_task(sockets.serve(server, Clock(), most, handle))
    await asyncio.sleep(0.5)
    monkeypatch.setattr(heap, "shortages", heap.shortages + heap.LOST)
    await asyncio.sleep(4.5)
    assert len(served) == soon
    await asyncio.sleep(1.5)
    assert len(served) == later
    serving.cancel()

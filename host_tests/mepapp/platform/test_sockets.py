"""A stalled visitor does not take all of a Pico's lwIP."""

import errno
from types import SimpleNamespace

import pytest

from mep.runtime import Clock
from mepapp.platform import sockets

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

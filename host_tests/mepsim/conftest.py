import struct

import pytest

from mepsim import DEFAULT_ADVANCED_KEY, DEFAULT_BASIC_KEY, Access, Code, Line, Meter
from mepsim.protocol import framed
from mepsim.security import Key, crypt


class Client:
    """Just enough of a client to make requests and check their replies."""

    def __init__(self, meter, secret):
        self.meter = meter
        self.key = Key(secret, Access.BASIC)

    def body(self, message, sequence=None):
        sequence = self.meter.session().sequence if sequence is None else sequence
        plain = message + struct.pack(">I", sequence)
        return plain + self.key.digest(plain)

    def ask(self, message, sequence=None):
        request = self.body(message, sequence)
        reply = self.meter.handle(request)
        assert reply[-8:] == self.key.digest(request[:-8] + reply[:-8])
        return reply[:-8]

    def read(self, table, offset, count, sequence=None):
        return self.ask(self.partial(Code.PARTIAL_READ, table, offset, count), sequence)

    def write(self, table, offset, data):
        return self.ask(self.partial(Code.PARTIAL_WRITE, table, offset, len(data)) + data)

    def frame(self, table=52, count=7, sequence=None):
        return framed(self.body(self.partial(Code.PARTIAL_READ, table, 0, count), sequence))

    def encrypted(self):
        body = self.frame()[2:]
        return crypt(body[:-8], self.key.stream(body[-8:])) + body[-8:]

    @staticmethod
    def partial(code, table, offset, count):
        return struct.pack(">BH3sH", code, table, offset.to_bytes(3, "big"), count)


@pytest.fixture
def meter():
    return Meter()


@pytest.fixture
def line(meter):
    return Line(meter)


@pytest.fixture
def basic(meter):
    return Client(meter, DEFAULT_BASIC_KEY)


@pytest.fixture
def advanced(meter):
    return Client(meter, DEFAULT_ADVANCED_KEY)

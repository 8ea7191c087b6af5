"""What the fuzz tests share: seeds, damage, and limits on work and memory."""

import contextlib
import os
import random
import sys
import tracemalloc

import pytest

TIMES = "MEP_FUZZ_TIMES"  # how many times the usual number of seeds to try
_EDGES = b"\x00\x01\x02\x0f\x10\x7f\x80\xfe\xff"


def draws(count):
    """A generator of random numbers for each seed. A test that fails has printed its seed."""
    count *= int(os.environ.get(TIMES, "1"))
    for seed in range(count):
        try:
            yield random.Random(seed)
        except GeneratorExit:
            print(f"stopped at seed {seed}")
            raise
    print(f"fuzzed {count} cases")


def damaged(draw, data, words=()):
    """`data` after one to four changes. `words` are what means something to its parser."""
    data = bytearray(data)
    for _ in range(draw.choice((1, 1, 2, 4))):
        at, size = draw.randrange(len(data) + 1), draw.choice((1, 1, 2, 4, 30))
        here = data[at : at + size]
        word = draw.choice(words) if words else draw.randbytes(size)
        replaced, new = draw.choice(
            [
                (1, bytes(byte ^ 1 << draw.randrange(8) for byte in here[:1])),
                (size, draw.randbytes(size)),
                (size, bytes([draw.choice(_EDGES)]) * size),
                (size, word),
                (0, word),
                (0, here * draw.choice((1, 20))),
                (size, b""),
                (len(data), b""),
            ]
        )
        data[at : at + replaced] = new
    return bytes(data)


def pieces(draw, data):
    """`data` as a line might deliver it."""
    longest, found, at = draw.choice((3, 40, 1500)) + len(data) // 100, [], 0
    while at < len(data):
        found.append(data[at : at + draw.randint(1, longest)])
        at += len(found[-1])
    return found


@contextlib.contextmanager
def bounded(calls, memory):
    """Fails at the first function call beyond `calls`, or if the peak is over `memory` bytes."""
    left = calls

    def count(_frame, event, _argument):
        nonlocal left
        if event in ("call", "c_call"):
            left -= 1
            if left < 0:
                pytest.fail(f"more than {calls} calls")

    tracemalloc.start()
    sys.setprofile(count)
    try:
        yield
    finally:
        sys.setprofile(None)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert peak <= memory, f"a peak of {peak} bytes"


class Peer:
    """In place of a socket: it delivers `pieces`, and then closes or falls silent."""

    def __init__(self, pieces, closes):
        self.pieces, self.closes = pieces[::-1], closes
        self.sent = b""

    def recv(self, most):
        if not self.pieces:
            return b"" if self.closes else None
        piece = self.pieces.pop()
        if piece[most:]:
            self.pieces.append(piece[most:])
        return piece[:most]

    def send(self, data):
        self.sent += data
        return len(data)


class HastyClock:
    """Virtual time in which no sleep is under a quarter of a second, so that waiting is cheap."""

    def __init__(self, peer):
        self._peer = peer
        self._now = 0

    def now(self):
        return self._now

    async def sleep(self, ms):
        self._now += ms if self._peer.pieces else max(ms, 250)

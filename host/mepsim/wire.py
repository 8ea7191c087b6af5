"""The two directions of a serial line, and when each byte gets across."""

import math
from collections import deque
from collections.abc import Iterator
from random import Random

from mepsim.protocol import INTER_BYTE_TIMEOUT, LENGTH_SIZE, MAX_BODY

EPSILON = 1e-7  # times this close are the same time, whatever rounding has done to them


def body_of(frame: bytes) -> bytes | None:
    """The body that a frame's length field announces, if all of it is there."""
    length = int.from_bytes(frame[:LENGTH_SIZE], "big")
    body = frame[LENGTH_SIZE : LENGTH_SIZE + length]
    return body if 0 < length == len(body) else None


def misread(data: bytes, sent_at: int, read_at: int, random: Random) -> bytes:
    """What a UART at the wrong rate makes of some bytes. A slower one finds fewer, or none."""
    return random.randbytes(int(len(data) * min(read_at / sent_at, 2) + random.random()))


class Inbound:
    """From the client to the meter, where bytes are gathered into frames."""

    def __init__(self) -> None:
        self.free_at = -math.inf  # when the last byte written will have arrived
        self._partial = b""
        self._discarding = False  # after an impossible length, until the line falls idle

    def reset(self) -> None:
        self._partial, self._discarding = b"", False

    def send(self, start: float, data: bytes, byte_time: float) -> Iterator[tuple[float, bytes]]:
        """Each frame that `data` completes, with the time at which its last byte arrives."""
        if start - self.free_at > INTER_BYTE_TIMEOUT + EPSILON:
            self.reset()
        self.free_at = start + len(data) * byte_time
        if not self._discarding:
            self._partial += data
        while len(self._partial) >= LENGTH_SIZE:
            length = int.from_bytes(self._partial[:LENGTH_SIZE], "big")
            size = LENGTH_SIZE + length
            if length > MAX_BODY:
                self._partial, self._discarding = b"", True
            if len(self._partial) < size:
                return
            frame, self._partial = self._partial[:size], self._partial[size:]
            if length:
                yield self.free_at - len(self._partial) * byte_time, frame


class Outbound:
    """From the meter to the client: bursts of back-to-back bytes, one after another."""

    def __init__(self, byte_time: float) -> None:
        self.byte_time = byte_time
        self.paced = True  # when false, a whole burst is handed over as it starts
        self.free_at = -math.inf
        self._bursts: deque[tuple[float, bytes]] = deque()

    def clear(self) -> None:
        self._bursts.clear()
        self.free_at = -math.inf

    def send(self, earliest: float, data: bytes) -> None:
        if data:
            start = max(earliest, self.free_at)
            self._bursts.append((start, data))
            self.free_at = start + len(data) * self.byte_time

    def take(self, now: float) -> bytes:
        """The bytes that have arrived since the last call."""
        taken = b""
        while self._bursts and self._bursts[0][0] <= now + EPSILON:
            start, data = self._bursts.popleft()
            count = int((now + EPSILON - start) / self.byte_time) if self.paced else len(data)
            taken += data[:count]
            if count < len(data):
                self._bursts.appendleft((start + count * self.byte_time, data[count:]))
                break
        return taken

    def due(self, chunk: int) -> float:
        """When `chunk` more bytes, or the rest of a burst, will have arrived."""
        if not self._bursts:
            return math.inf
        start, data = self._bursts[0]
        return start + min(chunk, len(data)) * self.byte_time if self.paced else start

"""Finding a reply among alerts, echoes and stray bytes. No I/O.

A frame is a two-byte big-endian length and a body. `00 00` in place of a length is an alert.
"""

from . import errors

MAX_BODY = 476
LENGTH_SIZE = 2
ALERT_SIZE = 2
# A meter sends one alert a second, so a longer run of zeros is a wiring fault.
MOST_ALERT_ZEROS = 16


def frame(body: bytes) -> bytes:
    return len(body).to_bytes(LENGTH_SIZE, "big") + body


class Reception:
    """The bytes that arrive after one request, and the frames that they may hold."""

    def __init__(self, request: bytes) -> None:
        self._request = request
        self.data = b""
        self.position = 0  # everything before this has been accounted for
        self.missing = 0  # bytes still to come of the frame in progress
        self.zeros = 0  # ahead of the first frame, not counting those of its length
        self.strays = 0
        self.echoed = False
        self._framed = False

    def next_body(self) -> "bytes | None":
        """The body of the next whole frame that is not our own echo."""
        while True:
            start = self._find_length()
            if start < 0:
                return None
            end = start + LENGTH_SIZE + self._length_at(start)
            self.missing = max(end - len(self.data), 0)
            if self.missing:
                return None
            self.position = end
            body = self.data[start + LENGTH_SIZE : end]
            if body != self._request:
                self._framed = True
                return body
            self.echoed = True

    def closing_bodies(self) -> "list[bytes]":
        """Bodies of the frames that would end where the line fell quiet, whatever came before."""
        data = self.data
        first = max(len(data) - LENGTH_SIZE - MAX_BODY, 1)
        return [
            data[start + LENGTH_SIZE :]
            for start in range(first, len(data) - LENGTH_SIZE)
            if data[start] < 2 and start + LENGTH_SIZE + self._length_at(start) == len(data)
        ]

    def started(self) -> bool:
        """Whether anything but zeros and an echo has arrived."""
        return bool(self._framed or self.missing or self.strays or any(self.data[self.position :]))

    def unclaimed(self) -> bytes:
        return self.data[self.position :]

    def fault(self) -> errors.LineError:
        """Why these bytes held no frame."""
        if self.strays:
            return errors.Noise()
        if self.started():
            return errors.CutShort()
        if len(self.unclaimed()) > MOST_ALERT_ZEROS:
            return errors.EndlessZeros()
        return errors.Echo() if self.echoed else errors.NoReply()

    def _length_at(self, start: int) -> int:
        return self.data[start] << 8 | self.data[start + 1]

    def _find_length(self) -> int:
        """Move past zeros and stray bytes to the next length field; -1 if none has arrived."""
        data = self.data
        while True:
            start, zeros = self.position, 0
            while start + zeros < len(data) and not data[start + zeros]:
                zeros += 1
            if start + zeros == len(data):
                return -1
            # The last zero opens the length, unless whole alerts lead up to a length of 0x01..
            if zeros and (zeros % ALERT_SIZE or data[start + zeros] != 1):
                zeros -= 1
            start += zeros
            if start + LENGTH_SIZE > len(data):
                return -1
            if not self._framed:
                self.zeros += zeros
            if self._length_at(start) <= MAX_BODY:
                self.position = start
                return start
            self.strays += 1
            self.position = start + 1

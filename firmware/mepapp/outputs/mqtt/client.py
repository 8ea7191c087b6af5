"""As much of an MQTT 3.1.1 client as we need: one message on its way at a time, and no queue."""

import asyncio
import struct

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterable
    from typing import Any

    from mepapp.platform.sockets import Connection

# How to publish, as the flags of the packet.
CONFIRMED = 2  # QoS 1
RETAINED = 3  # and that too

_PUBLISH = 0x30
_PUBACK = 0x40
_SUBSCRIBE = 0x82
_PING = b"\xc0\0"
_PATIENCE_MS = 15_000  # for any answer, and between pings
_BUSY_MS = 10
_LONGEST_PACKET = 400  # that we take in. A longer one is skipped as it comes.


def sized(text: str) -> bytes:
    data = text.encode()
    return struct.pack(">H", len(data)) + data


class Client:
    """Once the connection is lost, it raises OSError."""

    def __init__(self, connection: "Connection") -> None:
        self.connection = connection
        self._clock = connection.clock
        self._pinged_at = self._clock.now()
        self._heard = False  # anything, since then
        self._inbox = b""
        self._unread = 0  # of a long packet. What no reader takes is skipped.
        self.reader: asyncio.Task[object] | None = None  # of a large message
        self._number = 0
        self._awaited: tuple[int, bytes] | None = None  # a packet's kind and how it starts
        self._answer = b""
        self._listener: Callable[[bytes], None] | None = None
        self._large = b""  # a topic, as it is sent
        self._taker: Callable[..., Any] | None = None

    async def subscribe(
        self, topic: str, listener: "Callable[..., Any]", large: bool = False
    ) -> None:
        """There is room for one subscription, and one more to `large` messages.

        The listener to those is a coroutine function, which runs as the `reader`. It is given a
        way to read, the message's start, the size of its rest, and whether it was retained.
        We hear nothing more until it has ended, in whatever way.
        """
        if large:
            self._large, self._taker = sized(topic), listener
        else:
            self._listener = listener
        await self.send(_SUBSCRIBE, self._next_number() + sized(topic) + b"\0", [])

    async def publish(self, topic: str, pieces: "Iterable[bytes]", flags: int = 0) -> None:
        """Returns once the message has left, or with `flags` once the broker has it.

        A retained one does not wait for a reader, which may itself wait for the caller's scope.
        It can be lost only with the connection, and the next connection sends it again.
        """
        number = self._next_number() if flags else b""
        await self.send(_PUBLISH | flags, sized(topic) + number, pieces)
        if flags:
            await self.expect(_PUBACK, number, flags != RETAINED)

    async def keep_up(self) -> None:
        """Listen, and keep the connection alive. Call it every second or so."""
        self._listen()
        now = self._clock.now()
        if now - self._pinged_at > _PATIENCE_MS:
            if not self._heard:
                raise OSError("no answer")
            self._pinged_at, self._heard = now, False
            await self.connection.send(_PING)

    def _next_number(self) -> bytes:
        self._number = self._number % 0xFFFF + 1
        return struct.pack(">H", self._number)

    async def send(self, kind: int, start: bytes, pieces: "Iterable[bytes]") -> None:
        head, size = bytes((kind,)), len(start) + sum(map(len, pieces))
        while size > 127:
            head, size = head + bytes((size & 127 | 128,)), size >> 7
        # A short message goes in one write: TCP holds a second one until the first is answered.
        rest = iter(pieces)
        for piece in rest:
            start += piece
            break
        await self.connection.send(head + bytes((size,)) + start)
        await self.connection.send_each(rest)

    async def expect(self, kind: int, start: bytes, behind_reader: bool = True) -> bytes:
        self._awaited, deadline = (kind, start), self._clock.now() + _PATIENCE_MS
        while self._awaited and (behind_reader or not self.reader):
            if self.reader:
                deadline = self._clock.now() + _PATIENCE_MS
            if self._clock.now() > deadline:
                raise OSError("no answer")
            await self._clock.sleep(_BUSY_MS)
            self._listen()
        return self._answer

    def _listen(self) -> None:
        if self.reader:
            self._heard = True
            if not self.reader.done():
                return
            self.reader = None
        elif data := self.connection.read(min(self._unread or 128, _LONGEST_PACKET)):
            self._heard = True
            if self._unread:
                self._unread -= len(data)
            else:
                self._inbox += data
        while not self.reader and self._take_packet():
            pass

    async def _read(self, most: int) -> bytes:
        data = await self.connection.receive(most, self._clock.now() + _PATIENCE_MS)
        self._unread -= len(data)
        return data

    def _take_packet(self) -> bool:
        inbox, size = self._inbox, 0
        for at in range(1, min(len(inbox), 5)):
            size |= (inbox[at] & 127) << 7 * (at - 1)
            if inbox[at] < 128:
                end = at + 1 + size
                if len(inbox) < (end if size <= _LONGEST_PACKET else at + 1 + len(self._large)):
                    return False
                self._inbox, self._unread = inbox[end:], max(end - len(inbox), 0)
                kind, body = inbox[0] & 0xF0, inbox[at + 1 : end]
                if self._taker and kind == _PUBLISH and body.startswith(self._large):
                    start, retained = body[len(self._large) :], bool(inbox[0] & 1)
                    if start or self._unread:  # an empty one only removes what was retained
                        taking = self._taker(self._read, start, self._unread, retained)
                        self.reader = asyncio.create_task(taking)
                elif not self._unread:
                    self._handle(kind, body)
                return True
        if len(inbox) >= 5:
            raise OSError("it does not speak MQTT")
        return False

    def _handle(self, kind: int, body: bytes) -> None:
        if kind == _PUBLISH and self._listener:  # at QoS 0, which is all that we ask for
            self._listener(body[2 + int.from_bytes(body[:2], "big") :])
        if self._awaited and kind == self._awaited[0] and body.startswith(self._awaited[1]):
            self._awaited, self._answer = None, body

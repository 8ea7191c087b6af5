"""Sockets that never block, on either runtime. Like the meter's UART, a socket is polled."""

import asyncio
import errno
import socket
import sys

from mep.runtime import MICROPYTHON, Clock

from . import SettingsError, describe, log

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Awaitable, Callable, Iterable
    from typing import Any

WRITE_MS = 10_000  # for the other end to take a piece. The first includes a TLS handshake.
QUEUE_MS = 1000  # for a client to wait its turn
_POLL_MS = 10
_ACCEPT_MS = 150
_BACKLOG = 4
_WOULD_BLOCK_ON_WINDOWS = 10035
_SEGMENT = 900  # what lwIP takes for one of 800 bytes, however few it holds
_FOR_THE_BROKER = 3 * _SEGMENT
_FLASH = 0x10000000

_uctypes: "Any" = sys.platform == "rp2" and __import__("uctypes")


def _could_send(size: int) -> bool:
    """A Pico's lwIP has 8,000 bytes for all that is on its way, and a stalled client can fill them.

    A write would then stop the whole board for 10 s. So first a datagram of that size goes
    nowhere: only its way of failing tells whether there is room. Its socket is not kept, since
    DNS may need the last one.
    """
    try:
        if _uctypes:
            probe = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
            try:
                probe.sendto(_uctypes.bytearray_at(_FLASH, size), ("127.0.0.1", 9))
            finally:
                probe.close()
    except OSError as error:
        return error.errno != errno.ENOMEM
    return True


def attempt(move: "Any", *arguments: "Any") -> "Any":
    """What a socket's method gives, or None where it would wait. It raises only OSError."""
    try:
        return move(*arguments)
    except ValueError as error:  # how both runtimes refuse a certificate
        raise OSError(str(error).strip())
    except OSError as error:
        waits = error.errno in (errno.EAGAIN, errno.EINPROGRESS, _WOULD_BLOCK_ON_WINDOWS)
        if waits or type(error).__name__.startswith("SSLWant"):
            return None
        raise


class Peer:
    """A broker or a service that we connect to. See `outbound`."""

    def __init__(self, host: str, port: int) -> None:
        self.host = host
        self.port = port
        self.address: Any = None  # is kept, since a look-up blocks a board
        self.secure: Callable[[Any], Any] | None = None  # wraps a socket in TLS


class Connection:
    def __init__(self, stream: "Any", clock: Clock, visitor: "Any" = None) -> None:
        """`visitor` is a client's address. Clients leave room in the network for the broker."""
        self.clock = clock
        self.visitor = visitor
        self._stream = stream

    def read(self, most: int) -> bytes:
        """What has come, which may be nothing. Raises OSError once the other end has closed."""
        stream = self._stream
        data = attempt(stream.read if MICROPYTHON else stream.recv, most)
        if data == b"":
            raise OSError("the other end closed the connection")
        return data or b""

    async def receive(self, most: int, deadline: int) -> bytes:
        while not (data := self.read(most)):
            await self._wait(deadline)
        return data

    def send(self, *pieces: bytes) -> "Awaitable[None]":
        return self.send_each(pieces)

    async def send_each(self, pieces: "Iterable[bytes]") -> None:
        write, room = self._stream.write if MICROPYTHON else self._stream.send, 0
        spare = 2 * _SEGMENT + _FOR_THE_BROKER * bool(self.visitor)
        for data in pieces:
            deadline = self.clock.now() + WRITE_MS
            while True:
                if room < len(data) and _could_send(len(data) + spare):
                    room = len(data) + _SEGMENT // 2
                sent = (room >= len(data) and attempt(write, data)) or 0
                room -= sent
                if sent == len(data):
                    break
                data, room = data[sent:], 0
                await self._wait(deadline)

    def close(self) -> None:
        self._stream.close()

    async def _wait(self, deadline: int) -> None:
        if self.clock.now() > deadline:
            raise OSError("no answer")
        await self.clock.sleep(_POLL_MS)


def listen(address: str, port: int, kind: int = socket.SOCK_STREAM) -> socket.socket:
    try:
        found = socket.getaddrinfo(address, port, 0, kind)[0]
        server = socket.socket(found[0], kind)
        try:
            if kind == socket.SOCK_STREAM:  # for UDP, it would let another program share the port
                server.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            server.bind(found[-1])
            if kind == socket.SOCK_STREAM:
                server.listen(_BACKLOG)
            server.setblocking(False)
        except OSError:
            server.close()
            raise
    except OSError:
        raise SettingsError(f"cannot listen on {address}:{port}; is it in use?")
    return server


async def serve(
    server: socket.socket,
    clock: Clock,
    most: int,
    handle: "Callable[[Connection], Awaitable[None]]",
) -> None:
    """Give `handle` up to `most` clients at once.

    Others wait a moment, and are then turned away: even a waiting one holds a connection, of
    which a board has few.
    """
    tasks: dict[Connection, Any] = {}

    async def attend(connection: Connection) -> None:
        try:
            await handle(connection)
        except OSError:
            pass  # the client has gone or stalled
        except Exception as error:
            log(f"a client was dropped: {describe(error)}")
        finally:  # even if there was no memory to say so
            if tasks.pop(connection, None):
                connection.close()

    room_at = 0
    try:
        while True:
            room = len(tasks) < most
            room_at = clock.now() if room else room_at
            try:
                client = (room or clock.now() - room_at > QUEUE_MS) and server.accept()
            except OSError:  # most often, nobody is there
                client, room_at = False, clock.now()
            if client and room:
                client[0].setblocking(False)
                connection = Connection(client[0], clock, client[1])
                tasks[connection] = asyncio.create_task(attend(connection))
            elif client:
                client[0].close()
            await clock.sleep(0 if client else _ACCEPT_MS)
    finally:
        server.close()
        while tasks:
            connection, task = tasks.popitem()
            task.cancel()
            connection.close()

"""TCP that never blocks, on either runtime. Like the meter's UART, a socket is polled."""

import asyncio
import errno
import socket

from mep.runtime import MICROPYTHON, Clock

from . import SettingsError
from .log import describe, log

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Awaitable, Callable
    from typing import Any

WRITE_MS = 10_000  # for the other end to take a piece. The first includes a TLS handshake.
QUEUE_MS = 1000  # for a client to wait its turn
_POLL_MS = 10
_ACCEPT_MS = 50
_BACKLOG = 4
_WOULD_BLOCK_ON_WINDOWS = 10035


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


class Connection:
    def __init__(self, stream: "Any", clock: Clock) -> None:
        self.clock = clock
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

    async def send(self, data: bytes) -> None:
        stream, deadline = self._stream, self.clock.now() + WRITE_MS
        while data := data[attempt(stream.write if MICROPYTHON else stream.send, data) or 0 :]:
            await self._wait(deadline)

    def close(self) -> None:
        self._stream.close()

    async def _wait(self, deadline: int) -> None:
        if self.clock.now() > deadline:
            raise OSError("no answer")
        await self.clock.sleep(_POLL_MS)


def listen(address: str, port: int) -> socket.socket:
    try:
        found = socket.getaddrinfo(address, port, 0, socket.SOCK_STREAM)[0]
        server = socket.socket(found[0], found[1])
        try:
            server.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            server.bind(found[-1])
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
        fault = None
        try:
            await handle(connection)
        except OSError:
            pass  # the client has gone or stalled
        except Exception as error:
            fault = error
        del tasks[connection]
        connection.close()
        if fault:  # last, since there may be no memory to say it with
            log(f"a client was dropped: {describe(fault)}")

    room_at = 0
    try:
        while True:
            room = len(tasks) < most
            room_at = clock.now() if room else room_at
            try:
                client = (room or clock.now() - room_at > QUEUE_MS) and server.accept()[0]
            except OSError:  # most often, nobody is there
                client, room_at = False, clock.now()
            if client and room:
                client.setblocking(False)
                connection = Connection(client, clock)
                tasks[connection] = asyncio.create_task(attend(connection))
            elif client:
                client.close()
            await clock.sleep(0 if client else _ACCEPT_MS)
    finally:
        server.close()
        for connection, task in tasks.items():
            task.cancel()
            connection.close()

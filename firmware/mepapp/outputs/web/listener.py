"""Accepting HTTP clients within limits that microdot leaves to us."""

import asyncio

from ...textfile import SettingsError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Awaitable, Callable
    from typing import Any

MOST_CLIENTS = 6
LONGEST_HEAD = 2048  # the request line and the headers
HEAD_S = 5  # for a client to send them
WRITE_S = 10  # for it to take each piece of the answer, or to send each piece of a body
_PIECE = 256
_HEADERS = ("host", "origin", "content-length", "x-password")  # that anything looks at
FOLDER = __file__[: max(__file__.rfind("/"), __file__.rfind("\\")) + 1]


class Refusal(Exception):
    """Its argument is the status line."""


class Exchange:
    """One request, whose head has been vetted. To microdot it is both ends of a stream."""

    def __init__(self, reader: "Any", writer: "Any") -> None:
        self.method = self.path = ""
        self.headers: dict[str, str] = {}
        self.get_extra_info = writer.get_extra_info
        self._reader = reader
        self._writer = writer
        self._early = b""  # of the body
        self._told = False

    async def read_head(self) -> None:
        data = b""
        while b"\n\r\n" not in data and b"\n\n" not in data:
            if len(data) >= LONGEST_HEAD:
                raise Refusal("431 Request Header Fields Too Large")
            piece = await self._reader.read(_PIECE)
            if not piece:
                raise OSError
            data += piece
        end = min([data.find(mark) + len(mark) for mark in (b"\n\r\n", b"\n\n") if mark in data])
        lines, self._early = data[:end].split(b"\n"), data[end:]
        words = lines[0].split()
        if len(words) != 3 or not words[2].startswith(b"HTTP/") or max(lines[0]) > 126:
            raise Refusal("400 Bad Request")
        self.method, self.path = words[0].decode(), words[1].split(b"?")[0].decode()
        for line in lines[1:]:
            parts = line.decode().split(":", 1) if line and max(line) <= 126 else ()
            if len(parts) == 2 and parts[0].lower() in _HEADERS:
                self.headers[parts[0].lower()] = parts[1].strip()

    async def read_body(self, most: int) -> bytes:
        """The next piece. Raises OSError if the client has gone."""
        piece, self._early = self._early[:most], self._early[most:]
        piece = piece or await asyncio.wait_for(self._reader.read(most), WRITE_S)
        if not piece:
            raise OSError
        return piece

    async def readline(self) -> bytes:
        """microdot gets the request line alone: no route of its own looks at a header."""
        told, self._told = self._told, True
        return b"" if told else f"{self.method} {self.path} HTTP/1.0".encode()

    async def awrite(self, data: bytes) -> None:
        self._writer.write(data)
        await asyncio.wait_for(self._writer.drain(), WRITE_S)

    async def aclose(self) -> None:
        """The listener closes the socket itself."""


class Listener:
    def __init__(self, respond: "Callable[[Exchange], Awaitable[None]]") -> None:
        self.tasks: list[Any] = []
        self._respond = respond

    async def serve(self, reader: "Any", writer: "Any") -> None:
        if len(self.tasks) >= MOST_CLIENTS:
            return await _close(writer)
        task = asyncio.current_task()
        self.tasks.append(task)
        try:
            exchange = Exchange(reader, writer)
            try:
                await asyncio.wait_for(exchange.read_head(), HEAD_S)
                await self._respond(exchange)
            except Refusal as refusal:
                await exchange.awrite(f"HTTP/1.0 {refusal}\r\n\r\n".encode())
        except (OSError, asyncio.TimeoutError, asyncio.CancelledError):
            pass  # the client has gone or stalled, or we are stopping
        finally:
            self.tasks.remove(task)
            await _close(writer)
        return None

    async def run(self, address: str, port: int, listening: "Callable[[], object]") -> None:
        try:
            server = await asyncio.start_server(self.serve, address, port)
        except OSError:
            raise SettingsError(f"cannot listen on {address}:{port}; is it in use?")
        try:
            listening()
            await asyncio.Event().wait()
        finally:
            server.close()
            for task in self.tasks:
                task.cancel()


def open_page(name: str) -> "tuple[Any, bool]":
    """A file beside this one, and whether it is compressed, as it is on a board."""
    try:
        return open(FOLDER + name + ".gz", "rb"), True
    except OSError:
        return open(FOLDER + name, "rb"), False


async def _close(writer: "Any") -> None:
    if hasattr(writer, "transport"):  # CPython would wait for a stalled client to take the rest
        stalled = writer.transport.get_write_buffer_size()
        (writer.transport.abort if stalled else writer.close)()
    else:
        await writer.wait_closed()

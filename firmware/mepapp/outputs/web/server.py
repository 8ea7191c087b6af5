"""The listener, and the limits that microdot leaves to us."""

import asyncio

from ...log import log
from ...textfile import SettingsError
from . import routes

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ...app import App

MOST_CLIENTS = 6
LONGEST_HEAD = 2048  # the request line and the headers. No route takes a body.
HEAD_S = 5  # for a client to send them
WRITE_S = 10  # for it to take each piece of the answer
_PIECE = 256


class _Refusal(Exception):
    """Its argument is the status line."""


class _Exchange:
    """Stands between microdot and a socket: a head that has been vetted, and timed writes."""

    def __init__(self, head: "list[bytes]", writer: "Any") -> None:
        self._head = head
        self._writer = writer
        self.get_extra_info = writer.get_extra_info

    async def readline(self) -> bytes:
        return self._head.pop(0) if self._head else b""

    async def awrite(self, data: bytes) -> None:
        self._writer.write(data)
        await asyncio.wait_for(self._writer.drain(), WRITE_S)

    async def aclose(self) -> None:
        """The server closes the socket itself."""


async def _read_head(reader: "Any") -> "list[bytes]":
    """The request line without its query. No route looks at a header."""
    data = b""
    while b"\n\r\n" not in data and b"\n\n" not in data:
        if len(data) >= LONGEST_HEAD:
            raise _Refusal("431 Request Header Fields Too Large")
        piece = await reader.read(_PIECE)
        if not piece:
            raise OSError
        data += piece
    lines = data.split(b"\n")
    words = lines[0].split()
    if len(words) != 3 or not words[2].startswith(b"HTTP/") or max(lines[0]) > 126:
        raise _Refusal("400 Bad Request")
    if words[0] not in (b"GET", b"HEAD"):
        raise _Refusal("405 Method Not Allowed")
    return [b" ".join((words[0], words[1].split(b"?")[0], b"HTTP/1.0"))]


class Server:
    def __init__(self, app: "App") -> None:
        self.site = routes.Site(app)
        self.tasks: list[Any] = []

    async def serve(self, reader: "Any", writer: "Any") -> None:
        if len(self.tasks) >= MOST_CLIENTS:
            return await _close(writer)
        task = asyncio.current_task()
        self.tasks.append(task)
        try:
            try:
                head = await asyncio.wait_for(_read_head(reader), HEAD_S)
                exchange: Any = _Exchange(head, writer)
                await self.site.microdot.handle_request(exchange, exchange)
            except _Refusal as refusal:
                await _Exchange([], writer).awrite(f"HTTP/1.0 {refusal}\r\n\r\n".encode())
        except (OSError, asyncio.TimeoutError, asyncio.CancelledError):
            pass  # the client has gone or stalled, or we are stopping
        finally:
            self.tasks.remove(task)
            self.site.release(task)
            await _close(writer)
        return None


async def _close(writer: "Any") -> None:
    if hasattr(writer, "transport"):  # CPython would wait for a stalled client to take the rest
        stalled = writer.transport.get_write_buffer_size()
        (writer.transport.abort if stalled else writer.close)()
    else:
        await writer.wait_closed()


async def run(app: "App") -> None:
    port, server = app.web_port, Server(app)
    try:
        listener = await asyncio.start_server(server.serve, app.bind, port)
    except OSError:
        raise SettingsError(f"cannot listen on {app.bind}:{port}; is it in use?")
    host = app.settings["wifi.hostname"] + ".local" if app.board else app.bind
    app.notes["web"] = f"http://{host}:{port}/"
    log(f"web page: {app.notes['web']}")
    try:
        await asyncio.Event().wait()
    finally:
        listener.close()
        for task in server.tasks:
            task.cancel()

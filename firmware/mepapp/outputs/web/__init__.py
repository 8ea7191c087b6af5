"""The web page and its API."""

from mep.formats import json_pieces
from mepapp.platform import log
from mepapp.platform.http import JSON, OK, UNAVAILABLE, Refusal, Request, attend
from mepapp.platform.memory import on_demand
from mepapp.platform.sockets import listen, serve

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator
    from typing import Any

    from mepapp.metering.state import State
    from mepapp.platform.http import Route
    from mepapp.settings.parts import WebSettings

HEARTBEAT_MS = 4000
_READING_BYTES = 3000
_ROUTE_BYTES = 10_000


class Site:
    """`routes` are those of other parts, by path or by folder."""

    def __init__(
        self,
        state: "State",
        status: "Callable[[], dict[str, Any]]",
        routes: "dict[str, Route]",
        most_streams: int,
    ) -> None:
        self._state = state
        self._status = status
        self._routes = routes
        self._most_streams = most_streams
        self.streams = 0

    async def run(self, settings: "WebSettings", notes: "dict[str, str]") -> None:
        server = listen(settings["bind"], settings["port"])
        notes["web"] = f"http://{settings['host']}:{settings['port']}/"
        log(f"web page: {notes['web']}")
        await serve(
            server,
            self._state.clock,
            settings["clients"],
            lambda connection: attend(connection, self._respond),
        )

    async def _respond(self, request: Request) -> None:
        path = request.path
        route = self._routes.get(path) or self._routes.get(path[: path.rfind("/") + 1])
        if route:
            await route(request)
        elif request.method not in ("GET", "HEAD"):
            raise Refusal("405 Method Not Allowed")
        elif path == "/api/stream":
            await self._stream(request)
        elif path in ("/api/readings", "/api/status"):
            async with request.room(_READING_BYTES):
                pieces = self._status_json() if path == "/api/status" else self._state.json()
                await request.answer(OK, JSON, list(pieces))
        elif path in ("/api/hours", "/api/days", "/api/months"):
            async with request.room(_ROUTE_BYTES):
                await request.answer(OK, JSON, self._bars_json(path[5:]))
        else:
            async with request.room(_ROUTE_BYTES):
                from .routes import respond

                await respond(request, self._state, self._status)

    def _bars_json(self, kind: str) -> "list[bytes]":
        """The history's code goes before the answer is sent, while readings go on."""
        state = self._state
        state.drop_json()
        with on_demand():
            bars = state.history.bars(kind) if state.history else []
        with on_demand():
            from .columns import columns

            return columns(bars)

    def _status_json(self) -> "Iterator[bytes]":
        state = self._state
        news = {"message": state.message, "events": state.events if state.han_active else []}
        return json_pieces(self._status(), news, nulls=True)

    async def _stream(self, request: Request) -> None:
        """Server-sent events with no queue: a client that is ready gets the state as it is then."""
        if self.streams >= self._most_streams:  # pages left open never shut out the API
            refusal = b"too many streams: poll /api/readings"
            return await request.answer(UNAVAILABLE, "text/plain", [refusal])
        state, connection = self._state, request.connection
        self.streams += 1
        try:
            await request.answer(OK, "text/event-stream")
            while request.method == "GET":
                async with on_demand(_READING_BYTES):  # which a stalled client holds
                    version, due = state.version, state.clock.now() + HEARTBEAT_MS
                    await connection.send_each(self._event())
                while state.version == version and state.clock.now() < due:
                    connection.read(16)  # to notice when the client has gone
                    await state.pause(version)
        finally:
            self.streams -= 1
        return None

    def _event(self) -> "Iterator[bytes]":
        yield b'data: {"reading": '
        yield from self._state.json()
        yield b', "status": '
        yield from self._status_json()
        yield b"}\n\n"

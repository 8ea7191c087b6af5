"""The web page and its API."""

from mep.formats import json_pieces
from mepapp.platform import heap
from mepapp.platform.http import JSON, OK, UNAVAILABLE, Refusal, Request, attend
from mepapp.platform.log import log
from mepapp.platform.sockets import listen, serve

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Awaitable, Callable, Iterator
    from typing import Any

    from mepapp.metering.state import State

HEARTBEAT_MS = 4000
_RETRY_MS = 200
_PATIENCE = 15  # tries at an answer
_POLICY = "Content-Security-Policy: default-src 'self' 'unsafe-inline'; img-src data:\r\n"


class Site:
    """`owner` answers the owner's routes, which only a board has. `inbox` takes pushed prices."""

    def __init__(
        self,
        settings: "dict[str, Any]",
        state: "State",
        status: "Callable[[], dict[str, Any]]",
        owner: "Callable[[Request], Awaitable[None]] | None" = None,
        inbox: "Any" = None,
    ) -> None:
        self._settings = settings
        self._state = state
        self._status = status
        self._owner = owner
        self._inbox = inbox
        self.streams = 0

    async def run(self, notes: "dict[str, str]") -> None:
        settings = self._settings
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
        for tries in range(_PATIENCE):
            try:
                return await self._route(request, tries > 0)
            except MemoryError:  # a reading is on its way out, which will not take long
                if request.answered:
                    raise
            await self._state.clock.sleep(_RETRY_MS)
            heap.tidy()
        raise Refusal(UNAVAILABLE)

    async def _route(self, request: Request, again: bool) -> None:
        path = request.path
        guests = self._settings.get("guests", {})  # other outputs, by path or folder
        guest = guests.get(path) or guests.get(path[: path.rfind("/") + 1])
        if guest:
            answer = __import__(guest[0], None, None, ("*",)).respond
            heap.release()
            await answer(request, *guest[1:])
        elif self._owner and path in ("/settings", "/api/settings", "/api/update"):
            await self._owner(request)
        elif self._inbox and path == "/api/prices":
            await self._inbox.respond(request)
        elif request.method not in ("GET", "HEAD"):
            raise Refusal("405 Method Not Allowed")
        elif path == "/":
            from mepapp.platform.pages import answer_page

            heap.release()
            await answer_page(request, "outputs/web/page.html", _POLICY)
        elif path.startswith("/api/store"):
            from .stored import respond

            heap.release()
            await respond(request, self._state)
        elif path == "/api/readings":
            await request.answer(OK, JSON, list(self._reading()))
        elif path == "/api/stream":
            await self._stream(request)
        elif path == "/api/status":
            await request.answer(OK, JSON, list(self._status_json()))
        else:
            await request.answer(*self._document(path, again))

    def _reading(self) -> "Iterator[bytes]":
        return json_pieces({"no_data": self._state.reason}, *self._state.parts())

    def _status_json(self) -> "Iterator[bytes]":
        state = self._state
        news = {"message": state.message, "events": state.events if state.han_active else []}
        return json_pieces(self._status(), news, nulls=True)

    def _document(self, path: str, again: bool) -> "Any":
        state, bars = self._state, None
        heap.tidy(again)  # so that what is small goes in the small gaps
        try:
            if path in ("/api/hours", "/api/days", "/api/months"):
                bars = state.bars(path[5:]) if state.bars else []
            from .documents import columns, document

            return document(path, state, self._status) if bars is None else columns(bars)
        finally:
            heap.tidy() if again else heap.release()

    async def _stream(self, request: Request) -> None:
        """Server-sent events with no queue: a client that is ready gets the state as it is then."""
        if self.streams >= self._settings["streams"]:  # pages left open never shut out the API
            refusal = b"too many streams: poll /api/readings"
            return await request.answer(UNAVAILABLE, "text/plain", [refusal])
        state, connection = self._state, request.connection
        self.streams += 1
        try:
            await request.answer(OK, "text/event-stream")
            while request.method == "GET":
                version, due = state.version, state.clock.now() + HEARTBEAT_MS
                await connection.send_each(self._event())
                while state.version == version and state.clock.now() < due:
                    connection.read(16)  # to notice when the client has gone
                    await state.pause(version)
        finally:
            self.streams -= 1
        return None

    def _event(self) -> "Iterator[bytes]":
        """If memory runs out meanwhile, the stream ends, and a browser opens it again."""
        yield b'data: {"reading": '
        yield from self._reading()
        yield b', "status": '
        yield from self._status_json()
        yield b"}\n\n"

"""As much of HTTP as we serve: one request a connection, within stated limits."""

from .memory import NoRoom, on_demand
from .sockets import WRITE_MS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Awaitable, Callable, Iterable

    from .sockets import Connection

    Route = Callable[["Request"], Awaitable[None]]

LONGEST_HEAD = 16_384  # the request line and the headers
HEAD_MS = 5000  # for a client to send them
ROOM_MS = 8000  # for a client to wait until there is memory for its answer
JSON = "application/json"
OK = "200 OK"
UNAVAILABLE = "503 Service Unavailable"
_TOO_LARGE = "431 Request Header Fields Too Large"
_LONGEST_LINE = 256  # that is of any interest: the middle of a longer one is dropped as it comes
_LINE_END = 10  # where a request line has its version
_HEADERS = ("host", "origin", "content-length", "x-password", "x-warn")
PIECE = 400  # half of one of lwIP's segments


class Refusal(Exception):
    """Its argument is the status line."""


class Request:
    def __init__(self, connection: "Connection") -> None:
        self.connection = connection
        self.method = self.path = self.query = ""
        self.headers: dict[str, str] = {}
        self.answered = False
        self._unread = b""

    def room(self, needs: int) -> on_demand:
        """The scope for a route's code. A client that gets no room in time is answered 503."""
        return on_demand(needs, ROOM_MS)

    async def read_head(self) -> None:
        connection, size = self.connection, 0
        deadline = connection.clock.now() + HEAD_MS
        while True:
            line, whole, self._unread = self._unread.partition(b"\n")
            if not whole:
                piece = await connection.receive(_LONGEST_LINE, deadline)
                self._unread = line[:_LONGEST_LINE] + line[_LONGEST_LINE:][-_LINE_END:] + piece
                size += len(piece)
                if size > LONGEST_HEAD:
                    raise Refusal(_TOO_LARGE)
            elif self.method and not line.strip():
                return
            else:
                self._take(line.decode() if max(line + b" ") < 127 else "")

    async def peek(self, size: int) -> bytes:
        """The start of the body, which stays unread."""
        body = b""
        while len(body) < size:
            body += await self.read_body(size - len(body))
        self._unread = body + self._unread
        return body

    async def read_body(self, most: int) -> bytes:
        """The next piece. Raises OSError if the client has gone."""
        piece, self._unread = self._unread[:most], self._unread[most:]
        return piece or await self.connection.receive(most, self.connection.clock.now() + WRITE_MS)

    async def answer(
        self, status: str, kind: str, body: "Iterable[bytes]" = (), headers: str = ""
    ) -> None:
        """A list is sent with its length. Anything else ends where the connection does."""
        if isinstance(body, list):
            headers += f"Content-Length: {sum(map(len, body))}\r\n"
        head = f"HTTP/1.0 {status}\r\nContent-Type: {kind}\r\nCache-Control: no-store\r\n"
        await self.connection.send(
            f"{head}X-Content-Type-Options: nosniff\r\n{headers}\r\n".encode()
        )
        self.answered = True
        for piece in () if self.method == "HEAD" else body:
            await self.connection.send(piece)

    def _take(self, line: str) -> None:
        if self.method:
            name, _, value = line.partition(":")
            if name.lower() in _HEADERS:
                if len(line) > _LONGEST_LINE:  # its middle may be gone
                    raise Refusal(_TOO_LARGE)
                self.headers[name.lower()] = value.strip(" \t\r")
            return
        words = line.split()
        if len(words) != 3 or not words[2].startswith("HTTP/"):
            raise Refusal("400 Bad Request")
        self.method = words[0]
        self.path, _, self.query = words[1].partition("?")


async def attend(connection: "Connection", respond: "Route") -> None:
    request = Request(connection)
    try:
        await request.read_head()
        await respond(request)
        if request.method == "GET":
            return
    except NoRoom:
        await request.answer(UNAVAILABLE, "text/plain", [b"busy: try again"], "Retry-After: 1\r\n")
    except Refusal as refusal:
        await request.answer(str(refusal), "text/plain", [str(refusal).encode()])
    # Closing with bytes unread would reset the connection, and could cost the client our answer.
    for _ in range(LONGEST_HEAD // PIECE):
        await connection.receive(PIECE, connection.clock.now() + 100)

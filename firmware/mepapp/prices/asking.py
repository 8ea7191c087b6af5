"""One GET, as far as the start of its body. It follows no redirection to another host."""

from mep.dates import to_seconds
from mepapp import VERSION
from mepapp.platform.sockets import Connection

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_HEAD_MS = 30_000
_LONGEST_HEAD = 16_384
_LONGEST_LINE = 200  # that is of any interest
_HEADERS = (b"content-length", b"content-encoding", b"transfer-encoding", b"retry-after")
_MONTHS = b"jan feb mar apr may jun jul aug sep oct nov dec"


async def ask(
    connection: Connection, server: "dict[str, Any]", path: str
) -> "tuple[int, dict[bytes, bytes], bytes]":
    """The status, the headers of interest in lower case, and what has come of the body."""
    host = f"[{server['host']}]" if ":" in server["host"] else server["host"]
    if server["port"] != (443 if server["tls"] else 80):
        host += f":{server['port']}"
    request = f"GET {path} HTTP/1.0\r\nHost: {host}\r\nUser-Agent: osgp-mep/{VERSION}\r\n"
    await connection.send(
        (request + "Accept: application/json\r\nAccept-Encoding: identity\r\n\r\n").encode()
    )
    deadline, status, size, unread = connection.clock.now() + _HEAD_MS, 0, 0, b""
    headers: dict[bytes, bytes] = {}
    while size <= _LONGEST_HEAD:
        line, whole, unread = unread.partition(b"\n")
        if not whole:
            piece = await connection.receive(_LONGEST_LINE, deadline)
            unread, size = line[:_LONGEST_LINE] + piece, size + len(piece)
        elif not status:
            words = line.split()
            if not (line.startswith(b"HTTP/") and words[1:] and _is_status(words[1])):
                raise OSError("it does not speak HTTP")
            status = int(words[1])
        elif not line.strip():
            return status, headers, unread
        else:
            name, _, value = line.lower().partition(b":")
            if name in _HEADERS:
                headers[name] = value.strip()
    raise OSError("its headers are too long")


def _is_status(word: bytes) -> bool:
    return len(word) == 3 and word.isdigit() and word >= b"100"


def retry_after(headers: "dict[bytes, bytes]", now: int) -> "int | None":
    """In seconds from now, whether it is given so or as a date."""
    text = headers.get(b"retry-after", b"")
    if text.isdigit():
        return int(text)
    try:
        _, day, month, year, hour, minute, second, _ = text.replace(b":", b" ").split()
        date = int(year), _MONTHS.split().index(month) + 1, int(day)
        moment = to_seconds(date[0], date[1], date[2], int(hour), int(minute), int(second))
    except ValueError:
        return None
    return moment and moment - now

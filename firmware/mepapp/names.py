"""Looking up host names. `getaddrinfo` blocks the event loop, so each is asked for once."""

import socket

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_known: "dict[tuple[str, int], Any]" = {}


def resolve(host: str, port: int) -> "Any":
    """The first of `getaddrinfo`'s results. Raises OSError, so back off before asking again."""
    if (host, port) not in _known:
        found = socket.getaddrinfo(host, port, 0, socket.SOCK_STREAM)
        ipv4 = [entry for entry in found if entry[0] == socket.AF_INET]
        if not found:
            raise OSError("no such host")
        _known[host, port] = (ipv4 or found)[0]
    return _known[host, port]


def forget(host: str, port: int) -> None:
    """For when an address has failed for so long that it may have changed."""
    _known.pop((host, port), None)

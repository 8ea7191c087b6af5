"""Looking a name up on a PC without holding up the readings. A board has no way to do that."""

import socket
import threading
from typing import Any

from mep.runtime import Clock

_LOOKUP_MS = 30_000
_POLL_MS = 20


async def look_up(host: str, port: int, clock: Clock) -> list[Any]:
    """What `socket.getaddrinfo` finds, which may be nothing."""
    found: list[Any] = []

    def look(flags: int = 0) -> None:
        try:
            found.extend(socket.getaddrinfo(host, port, 0, socket.SOCK_STREAM, 0, flags))
        except (OSError, UnicodeError):
            pass  # nothing is found

    look(socket.AI_NUMERICHOST)
    if not found:
        thread, deadline = threading.Thread(target=look, daemon=True), clock.now() + _LOOKUP_MS
        thread.start()
        while thread.is_alive() and clock.now() < deadline:
            await clock.sleep(_POLL_MS)
    return found

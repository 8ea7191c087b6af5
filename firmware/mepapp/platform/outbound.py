"""Opening a connection to a broker or a service."""

import select
import socket

from mep.runtime import MICROPYTHON

from .sockets import Connection, attempt

TYPE_CHECKING = False
if TYPE_CHECKING:
    from mep.runtime import Clock

    from .sockets import Peer

_CONNECT_MS = 10_000
_LOOK_MS = 20


async def connect(peer: "Peer", clock: "Clock") -> Connection:
    """Raises OSError."""
    if not peer.address:
        if MICROPYTHON:
            found = socket.getaddrinfo(peer.host, peer.port, 0, socket.SOCK_STREAM)
        else:
            from .resolver import look_up

            found = await look_up(peer.host, peer.port, clock)
        if not found:
            raise OSError("no such host")
        peer.address = min(found, key=lambda entry: entry[0] != socket.AF_INET)
    deadline = clock.now() + _CONNECT_MS
    while True:
        try:
            stream = socket.socket(*peer.address[:2])
            break
        except OSError:  # a client that waits its turn may have a board's last connection
            if clock.now() > deadline:
                raise
            await clock.sleep(_LOOK_MS)
    try:
        stream.setblocking(False)
        attempt(stream.connect, peer.address[-1])
        while not _connected(stream):
            if clock.now() > deadline:
                raise OSError("no answer")
            await clock.sleep(_LOOK_MS)
        return Connection(peer.secure(stream) if peer.secure else stream, clock)
    except BaseException:
        stream.close()
        raise


def _connected(plain: socket.socket) -> bool:
    """Raises OSError if the attempt has failed."""
    if MICROPYTHON:
        poller = select.poll()
        poller.register(plain, select.POLLOUT)
        events = poller.poll(0)
        done, failed = bool(events), events and events[0][1] & (select.POLLERR | select.POLLHUP)
    else:  # Windows has no `poll`
        done = any(select.select((), (plain,), (plain,), 0))
        failed = plain.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR)
    if failed:
        raise OSError("refused or unreachable")
    return done

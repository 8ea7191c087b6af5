"""Reaching the broker, and logging in."""

import select
import socket
import struct

from mep.runtime import MICROPYTHON, Clock
from mepapp.platform.sockets import Connection, attempt

from .client import Client, sized

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_CONNECT = 0x10
_CONNACK = 0x20
_SESSION = 0x2E  # a clean one, with a retained will of QoS 1
_KEEP_ALIVE_S = 20  # the broker publishes our will after one and a half of these
_CONNECT_MS = 10_000
_LOOK_MS = 20
_REFUSALS = (
    "it does not speak MQTT 3.1.1",
    "it does not take our client ID",
    "it is unavailable",
    "the user or password is wrong",
    "we are not authorized",
)


async def connect(
    settings: "dict[str, Any]",
    identity: "tuple[str, str, str]",
    known: "dict[str, Any]",
    clock: Clock,
) -> Client:
    stream = await reach(settings, known, clock)
    try:
        client = Client(Connection(stream, clock))
        await log_in(client, identity, settings["user"], settings["password"])
    except BaseException:
        stream.close()
        raise
    return client


async def reach(settings: "dict[str, Any]", known: "dict[str, Any]", clock: Clock) -> "Any":
    """A socket to that host. `known` keeps its address, since a lookup blocks a board."""
    if "address" not in known:
        if MICROPYTHON:
            found = socket.getaddrinfo(settings["host"], settings["port"], 0, socket.SOCK_STREAM)
        else:
            from mepapp.platform.resolver import look_up

            found = await look_up(settings["host"], settings["port"], clock)
        if not found:
            raise OSError("no such host")
        known["address"] = min(found, key=lambda entry: entry[0] != socket.AF_INET)
    deadline = clock.now() + _CONNECT_MS
    while True:
        try:
            stream = socket.socket(*known["address"][:2])
            break
        except OSError:  # a client that waits its turn may have a board's last connection
            if clock.now() > deadline:
                raise
            await clock.sleep(_LOOK_MS)
    try:
        stream.setblocking(False)
        attempt(stream.connect, known["address"][-1])
        while not _connected(stream):
            if clock.now() > deadline:
                raise OSError("no answer")
            await clock.sleep(_LOOK_MS)
        return known["secure"](stream) if "secure" in known else stream
    except BaseException:
        stream.close()
        raise


async def log_in(
    client: Client, identity: "tuple[str, str, str]", user: "str | None", password: "str | None"
) -> None:
    """`identity` is the client's name, and the topic and text of its will."""
    flags = _SESSION | (user is not None) << 7 | (password is not None) << 6
    body = sized("MQTT") + struct.pack(">BBH", 4, flags, _KEEP_ALIVE_S)
    for text in identity + (user, password):
        body += b"" if text is None else sized(text)
    await client.send(_CONNECT, body, [])
    answer = await client.expect(_CONNACK, b"")
    if answer[1:] != b"\0":
        known = len(answer) == 2 and answer[1] <= len(_REFUSALS)
        raise OSError(_REFUSALS[answer[1] - 1] if known else "it does not speak MQTT")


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

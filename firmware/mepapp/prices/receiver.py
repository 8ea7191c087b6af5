"""Admitting a POST, and receiving a payload into a file, since the heap has no room for it."""

import json
import os

from mepapp.platform.http import JSON, PIECE

from .payload import SPOOL

TYPE_CHECKING = False
if TYPE_CHECKING:
    from mep.runtime import Clock
    from mepapp.platform.http import Request
    from mepapp.settings.parts import Login

    from . import Read
    from .payload import Payload

_LARGEST = 65_536
_RECEIVE_MS = 60_000
_DISCARD_MS = 2000
_LULL_MS = 100


async def admit(request: "Request", login: "Login") -> "int | None":
    """The size of the body, or None if the request has been turned away.

    That is not shown in the status, in which a stranger has no say.
    """
    from mepapp.owner.gate import Denied, Gate
    from mepapp.platform.http import Refusal

    if request.method != "POST":
        raise Refusal("405 Method Not Allowed")
    connection, digits = request.connection, request.headers.get("content-length", "")
    clock = connection.clock
    try:
        Gate(clock, login, "web.password is not set").admit(request.headers)
        if not digits.isdigit():
            raise Denied("411 Length Required", "the request has no Content-Length")
        return int(digits)
    except Denied as denied:
        status, text = denied.args
    size = int(digits) if digits.isdigit() else 0
    await _discard(lambda most: connection.receive(most, clock.now() + _LULL_MS), size, clock)
    await request.answer(status, JSON, [json.dumps({"error": text}).encode()])
    return None


async def spool(payload: "Payload", read: "Read", piece: bytes, rest: "int | None") -> None:
    clock, folder = payload.inbox.state.clock, payload.inbox.settings["folder"]
    size, deadline = len(piece), clock.now() + _RECEIVE_MS
    total = None if rest is None else size + rest
    try:
        _check_size(payload, total or 0)
        _make_folder(folder)
        with open(folder + SPOOL, "wb") as file:
            file.write(piece)
            while size != total:
                try:
                    piece = await read(min(total - size, PIECE) if total else PIECE)
                except OSError:
                    if total is None:
                        break
                    size = total  # there is nothing to discard
                    raise ValueError("is cut short: the connection ended or stalled")
                size += len(piece)
                _check_size(payload, size)
                if clock.now() > deadline:
                    raise ValueError("is cut short: the rest did not come in time")
                file.write(piece)
                await clock.sleep(0)
    except (ValueError, OSError):
        await _discard(read, (total or 0) - size, clock)
        raise
    if not size:
        raise ValueError("is empty")


def _check_size(payload: "Payload", size: int) -> None:
    if size > _LARGEST:
        payload.refusal = "413 Content Too Large"
        raise ValueError(f"is larger than {_LARGEST} bytes")


def _make_folder(folder: str) -> None:
    try:
        os.stat(folder)
    except OSError:
        from mepapp.platform.storage import make_folders

        make_folders(folder)


async def _discard(read: "Read", size: int, clock: "Clock") -> None:
    """Closing with much unread would reset the connection, and lose our answer."""
    deadline = clock.now() + _DISCARD_MS
    size = min(size, 2 * _LARGEST)
    try:
        while size > 0 and clock.now() < deadline:
            size -= len(await read(min(size, PIECE)))
            await clock.sleep(0)
    except OSError:
        pass  # the sender has stopped

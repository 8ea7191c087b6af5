"""The light half of the owner's routes: the page, the password, and reading the settings."""

import json
import os

from mepapp.plan import FOR_THE_OWNER, SHOWN
from mepapp.platform.http import JSON, OK, PIECE, UNAVAILABLE, Refusal, Request
from mepapp.platform.pages import answer_file, answer_page
from mepboot import exists

from .gate import Denied, Gate

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from mepapp.platform.http import Route
    from mepapp.platform.supervisor import Supervisor

_MAKING_ROOM = "the board is restarting without its other outputs, to make room: try again soon"
_RETRY_S = 10
_PROBE = "state/plan/probe"
_LONGEST_BODY_MS = 60_000
_FAREWELL_MS = 500  # for other tasks to end, and for an answer to leave
_UNFRAMED = "X-Frame-Options: DENY\r\n"


async def answer(request: Request, status: str, document: "dict[str, Any]") -> None:
    await request.answer(status, JSON, [json.dumps(document).encode()], _UNFRAMED)


async def make_room(request: Request, supervisor: "Supervisor") -> None:
    """Say that we restart for this request. A browser shows no answer until it has sent all."""
    try:  # the next start learns from the flash what it is for
        with open(_PROBE, "w") as file:
            file.write(FOR_THE_OWNER)
        os.remove(_PROBE)
    except OSError:
        await _skip_body(request)
        return await answer(request, "422 Unprocessable Content", {"error": "the flash is full"})
    for name, task in supervisor.tasks.items():  # or they would starve beside a long upload
        if name in ("poller", "history", "mqtt"):
            task.cancel()
    try:
        await supervisor.clock.sleep(_FAREWELL_MS)
        await _skip_body(request)
        why = {"restarting": FOR_THE_OWNER, "error": _MAKING_ROOM, "retry_s": _RETRY_S}
        text = json.dumps(why).encode()
        await request.answer(UNAVAILABLE, JSON, [text], f"Retry-After: {_RETRY_S}\r\n")
        return await supervisor.clock.sleep(_FAREWELL_MS)
    finally:
        supervisor.end(FOR_THE_OWNER)


async def _skip_body(request: Request) -> None:
    clock, digits = request.connection.clock, request.headers.pop("content-length", "")
    left, deadline = int(digits) if digits.isdigit() else 0, clock.now() + _LONGEST_BODY_MS
    while left > 0 and clock.now() < deadline:
        left -= len(await request.read_body(PIECE))
        await clock.sleep(0)


class Desk:
    """`work` serves an admitted POST. During set-up, the page may show `about` to anyone."""

    def __init__(self, gate: Gate, work: "Route", about: "dict[str, Any] | None" = None) -> None:
        self._gate = gate
        self._about = dict(about or {}, running=not about)
        self._about.update(password=bool(gate.password), locked=gate.locked)
        self._work = work

    async def respond(self, request: Request) -> None:
        route = request.method + " " + request.path
        if route == "GET /settings":
            return await answer_page(request, "owner/settings.html", _UNFRAMED)
        if route == "GET /api/settings":
            return await answer(request, OK, self._about)
        if route not in ("POST /api/settings", "POST /api/update"):
            raise Refusal("405 Method Not Allowed")
        try:
            self._gate.admit(request.headers)
        except Denied as denied:
            return await answer(request, denied.args[0], {"error": denied.args[1]})
        asks = route == "POST /api/settings" and request.headers.get("content-length") == "2"
        if asks and self._about["running"] and exists(SHOWN) and await request.peek(2) == b"{}":
            return await answer_file(request, SHOWN, JSON, _UNFRAMED)
        return await self._work(request)

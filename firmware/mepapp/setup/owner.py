"""The settings page, and the routes that it posts to."""

import asyncio
import json

from .. import settings
from ..outputs.web.listener import Exchange, Refusal, open_page
from ..start import LEAN_START
from ..textfile import SettingsError
from ..updates import UpdateError
from .gate import Denied, Gate
from .room import needs_a_lean_start

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from ..app import App

_LONGEST_BODY_S = 600
_PIECE = 1024
_FAREWELL_S = 1  # for the answer to leave before we restart
_RETRY_S = 20
_MAKING_ROOM = "the board is restarting without its other outputs, to make room: try again soon"
_NO_PASSWORD = "web.password is not set: set it over USB, or hold the board's button for 5 s"
_HEAD = (
    "HTTP/1.0 {}\r\nContent-Type: {}\r\nCache-Control: no-store\r\nX-Frame-Options: DENY\r\n"
    "X-Content-Type-Options: nosniff\r\n{}\r\n"
)


def of(app: "App") -> "Owner":
    password = app.settings["web.password"]
    gate = Gate(
        app.clock, app.settings["wifi.hostname"], password, "" if password else _NO_PASSWORD
    )
    return Owner(gate, app.board, app.restart, {}, app)


class Owner:
    """`about` is what the page may show before any password. Updates need a running `app`."""

    def __init__(
        self,
        gate: Gate,
        board: "Any",
        restart: "Callable[[str], None]",
        about: "dict[str, Any]",
        app: "App | None" = None,
    ) -> None:
        self._gate = gate
        self._board = board
        self._restart = restart
        self._app = app
        self._about = dict(
            about, password=bool(gate.password), locked=gate.locked, running=bool(app)
        )

    async def respond(self, exchange: Exchange) -> None:
        route = exchange.method, exchange.path
        if route == ("GET", "/settings"):
            return await _send_page(exchange)
        if route == ("GET", "/api/settings"):
            return await _send(exchange, "200 OK", self._about)
        if route not in (("POST", "/api/settings"), ("POST", "/api/update")):
            raise Refusal("405 Method Not Allowed")
        try:
            self._gate.admit(exchange.headers)
            answer = await self._work(exchange)
        except Denied as denied:
            return await _send(exchange, denied.args[0], {"error": denied.args[1]})
        except (SettingsError, UpdateError) as error:
            return await _send(exchange, "422 Unprocessable Content", {"error": str(error)})
        except MemoryError:
            return await _send(exchange, "503 Service Unavailable", {"error": "too little memory"})
        finally:
            settings.unload_reader()
        try:
            await _send(
                exchange, "503 Service Unavailable" if "error" in answer else "200 OK", answer
            )
        finally:
            if "restarting" in answer:
                asyncio.create_task(self._restart_soon(answer["restarting"]))  # noqa: RUF006
        return None

    async def _restart_soon(self, reason: str) -> None:
        await asyncio.sleep(_FAREWELL_S)
        self._restart(reason)

    async def _work(self, exchange: Exchange) -> "dict[str, Any]":
        if self._app and needs_a_lean_start(self._app):
            return {"restarting": LEAN_START, "error": _MAKING_ROOM, "retry_s": _RETRY_S}
        from . import changes

        if exchange.path == "/api/settings":
            work = changes.change_settings(exchange, self._board)
        else:
            work = changes.take_update(exchange, self._app)
        return await asyncio.wait_for(work, _LONGEST_BODY_S)


async def _send(exchange: Exchange, status: str, answer: "dict[str, Any]") -> None:
    await exchange.awrite(_HEAD.format(status, "application/json", "").encode())
    await exchange.awrite(json.dumps(answer).encode())


async def _send_page(exchange: Exchange) -> None:
    file, packed = open_page("settings.html")
    try:
        encoding = "Content-Encoding: gzip\r\n" if packed else ""
        await exchange.awrite(_HEAD.format("200 OK", "text/html; charset=utf-8", encoding).encode())
        while piece := file.read(_PIECE):
            await exchange.awrite(piece)
    finally:
        file.close()

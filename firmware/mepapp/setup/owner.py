"""The settings page and what it posts to. No answer ever holds a stored secret."""

import asyncio
import json

from mepboot import exists

from .. import editing, settings
from ..outputs.web.listener import Exchange, Refusal, open_page
from ..start import CONFIG
from ..store import write_atomically
from ..textfile import SettingsError, read_text
from ..updates import UpdateError
from .gate import Denied, Gate

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from ..app import App

LONGEST_SETTINGS = 4096
LONGEST_UPLOAD = 400_000
_LONGEST_BODY_S = 600
_PIECE = 1024
_FAREWELL_S = 1  # for the answer to leave before we restart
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
            work = self._settings if exchange.path == "/api/settings" else self._update
            answer = await asyncio.wait_for(work(exchange), _LONGEST_BODY_S)
        except Denied as denied:
            return await _send(exchange, denied.args[0], {"error": denied.args[1]})
        except (SettingsError, UpdateError) as error:
            return await _send(exchange, "422 Unprocessable Content", {"error": str(error)})
        except MemoryError:
            return await _send(exchange, "503 Service Unavailable", {"error": "too little memory"})
        finally:
            settings.unload_reader()
        try:
            await _send(exchange, "200 OK", answer)
        finally:
            if "restarting" in answer:
                asyncio.create_task(self._restart_soon(answer["restarting"]))  # noqa: RUF006
        return None

    async def _restart_soon(self, reason: str) -> None:
        await asyncio.sleep(_FAREWELL_S)
        self._restart(reason)

    async def _settings(self, exchange: Exchange) -> "dict[str, Any]":
        """The body has the changes by dotted name. With none, the answer has the settings."""
        from .. import jsontext, schema

        body, size = b"", _size(exchange, LONGEST_SETTINGS)
        while len(body) < size:
            body += await exchange.read_body(size - len(body))
        try:
            changes = jsontext.parse(body.decode())
        except UnicodeError:
            changes = None
        if not isinstance(changes, dict):
            raise SettingsError("the changes must be one JSON object, in UTF-8")

        stored = _stored()
        before = stored or {}
        if not changes:
            secrets = [name for name in before if editing.is_secret(name, before[name])]
            shown = {
                name: None if name in secrets else before.get(name) for name in schema.SETTINGS
            }
            return {"settings": shown, "secrets": secrets}
        if not changes.get("web.password", before.get("web.password")):
            raise SettingsError("web.password is needed, to guard the settings from now on")
        _save(editing.changed(before, changes, self._board), set_aside=stored is None)
        return {"restarting": "new settings"}

    async def _update(self, exchange: Exchange) -> "dict[str, Any]":
        from ..updates import staging

        left = _size(exchange, LONGEST_UPLOAD)
        try:
            if not self._app:
                raise UpdateError("finish the set-up first")
            with staging.Staging(self._app) as stage:
                while left:
                    piece = await exchange.read_body(min(left, _PIECE))
                    left -= len(piece)
                    await stage.add(piece)
                await stage.finish()
        except UpdateError:
            while left:  # a browser shows no answer until it has sent everything
                left -= len(await exchange.read_body(min(left, _PIECE)))
            raise
        return {"restarting": "an update"}


def _stored() -> "dict[str, Any] | None":
    """None if there is a file, and it cannot be made sense of."""
    try:
        return editing.given(read_text(CONFIG)) if exists(CONFIG) else {}
    except SettingsError:
        return None


def _save(text: str, set_aside: bool) -> None:
    try:
        if set_aside:
            with open(CONFIG, "rb") as broken, open(CONFIG + ".bad", "wb") as copy:
                while piece := broken.read(_PIECE):
                    copy.write(piece)
        write_atomically(CONFIG, text)
    except OSError:
        raise SettingsError("the settings cannot be saved: the flash is full")


def _size(exchange: Exchange, most: int) -> int:
    digits = exchange.headers.get("content-length", "")
    if not digits.isdigit():
        raise Denied("411 Length Required", "the request does not give its length")
    if len(digits) > 9 or int(digits) > most:
        raise Denied("413 Content Too Large", f"at most {most} bytes are taken")
    return int(digits)


async def _send(exchange: Exchange, status: str, answer: "dict[str, Any]") -> None:
    await exchange.awrite(
        (_HEAD.format(status, "application/json", "") + json.dumps(answer)).encode()
    )


async def _send_page(exchange: Exchange) -> None:
    file, packed = open_page("settings.html")
    try:
        encoding = "Content-Encoding: gzip\r\n" if packed else ""
        await exchange.awrite(_HEAD.format("200 OK", "text/html; charset=utf-8", encoding).encode())
        while piece := file.read(_PIECE):
            await exchange.awrite(piece)
    finally:
        file.close()

"""What the owner can post, once admitted: settings, or an update. No answer holds a secret."""

from mepboot import exists

from ..outputs.web.listener import Exchange
from ..start import CONFIG
from ..store import write_atomically
from ..textfile import SettingsError, read_text
from ..updates import UpdateError
from .gate import Denied

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ..app import App

LONGEST_SETTINGS = 4096
LONGEST_UPLOAD = 400_000
_PIECE = 1024


async def change_settings(exchange: Exchange, board: "Any") -> "dict[str, Any]":
    """The body has the changes by dotted name. With none, the answer has the settings."""
    from .. import editing, jsontext, schema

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
        shown = {name: None if name in secrets else before.get(name) for name in schema.SETTINGS}
        return {"settings": shown, "secrets": secrets}
    if not changes.get("web.password", before.get("web.password")):
        raise SettingsError("web.password is needed, to guard the settings from now on")
    _save(editing.changed(before, changes, board), set_aside=stored is None)
    return {"restarting": "new settings"}


async def take_update(exchange: Exchange, app: "App | None") -> "dict[str, Any]":
    from ..updates import staging

    left = _size(exchange, LONGEST_UPLOAD)
    try:
        if not app:
            raise UpdateError("finish the set-up first")
        with staging.Staging(app) as stage:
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
    from .. import editing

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

"""What the owner can post, once admitted: settings, or an update. No answer holds a secret."""

from mep.runtime import shallow
from mepapp.platform import CONFIG, STATE, SettingsError, memory
from mepapp.platform.http import OK, Request
from mepapp.platform.storage import write_atomically
from mepapp.platform.textfile import read_text
from mepboot import exists

from .desk import answer
from .gate import Denied
from .updates import MOST_BYTES, UpdateError, Updates

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from mepapp.platform.supervisor import Supervisor
    from mepapp.settings.parts import Parts

    Warn = Callable[[Parts, int, str, bool], str]  # see `budget.warning`

LONGEST_SETTINGS = 4096
_UNUSABLE = "422 Unprocessable Content"
_PIECE = 1024
_LONGEST_BODY_MS = 600_000
_FAREWELL_MS = 1000  # for the answer to leave before we restart


class Changes:
    """`updates` is None during set-up, when nothing is known of the meter either."""

    def __init__(
        self, board: "Any", supervisor: "Supervisor", warning: "Warn", updates: "Updates | None"
    ) -> None:
        self._board = board
        self._supervisor = supervisor
        self._warning = warning
        self._updates = updates
        self._left = 0  # of the body
        self._deadline = 0

    async def respond(self, request: Request) -> None:
        work = self._change_settings if request.path == "/api/settings" else self._take_update
        try:
            document = await shallow(work(request))
            status = OK
            if "error" in document:
                status = "409 Conflict" if "warning" in document else _UNUSABLE
        except Denied as denied:
            status, document = denied.args[0], {"error": denied.args[1]}
        except (SettingsError, UpdateError) as error:
            status, document = _UNUSABLE, {"error": str(error)}
        if "restarting" in document:
            self._supervisor.start("restart", self._restart, document["restarting"])
        await answer(request, status, document)

    async def _restart(self, reason: str) -> None:
        await self._supervisor.clock.sleep(_FAREWELL_MS)
        self._supervisor.end(reason)

    async def _change_settings(self, request: Request) -> "dict[str, Any]":
        """The body has the changes by dotted name. With none, the answer has the settings."""
        self._expect(request, LONGEST_SETTINGS)
        body = b""
        while self._left:
            body += await self._next_piece(request)
        edited = _edit(body, self._board)
        if isinstance(edited, dict):
            return edited
        text, copy = edited
        remarks = self._remarks(text)
        if "warning" in remarks and "x-warn" in request.headers:  # the page asks before it saves
            return dict(remarks, error=remarks["warning"])
        _save(text, copy)
        if copy:
            remarks["kept"] = copy
        return dict(remarks, restarting="new settings")

    def _remarks(self, text: str) -> "dict[str, Any]":
        """On settings that are sound: which have no effect, and what does not fit."""
        unused, parts = _outcome(text, self._board)
        if self._updates:
            known = self._updates.settings
            warning = self._warning(parts, known["heap"], known["security"], known["sub_meters"])
        else:
            warning = self._warning(parts, self._board.HEAP, "auto", False)
        return {name: said for name, said in (("warning", warning), ("unused", unused)) if said}

    async def _take_update(self, request: Request) -> "dict[str, Any]":
        from .updates.staging import Staging

        self._expect(request, MOST_BYTES)
        try:
            if not self._updates:
                raise UpdateError("finish the set-up first")
            with Staging(self._updates) as stage:
                while self._left:
                    await stage.add(await self._next_piece(request))
                await stage.finish()
        except UpdateError:
            while self._left:  # a browser shows no answer until it has sent everything
                await self._next_piece(request)
            raise
        return {"restarting": "an update"}

    def _expect(self, request: Request, most: int) -> None:
        digits = request.headers.get("content-length", "")
        if not digits.isdigit():
            raise Denied("411 Length Required", "the request does not give its length")
        if len(digits) > 9 or int(digits) > most:
            raise Denied("413 Content Too Large", f"at most {most} bytes are taken")
        self._left, self._deadline = int(digits), self._supervisor.clock.now() + _LONGEST_BODY_MS

    async def _next_piece(self, request: Request) -> bytes:
        clock = self._supervisor.clock
        await clock.sleep(0)  # a fast sender must not hold up the other tasks
        if clock.now() > self._deadline:
            raise OSError("the body takes too long")
        piece = await request.read_body(min(self._left, _PIECE))
        self._left -= len(piece)
        return piece


def _edit(body: bytes, board: "Any") -> "tuple[str, str | None] | dict[str, Any]":
    """The changed file, and where to keep the old one if saving would lose some of it.

    Where there is nothing to save, this is the answer instead.
    """
    with memory.on_demand():
        from mepapp.settings import editing, jsontext, schema

        try:
            changes = jsontext.parse(body.decode())
        except UnicodeError:
            changes = None
        if not isinstance(changes, dict):
            raise SettingsError("the changes must be one JSON object, in UTF-8")
        try:
            text = read_text(CONFIG) if exists(CONFIG) else ""
            before = editing.given(text)
            copy = editing.COMMENTED if jsontext.has_comments(text) else None
        except SettingsError:
            before, copy = {}, CONFIG + ".bad"
        if not changes:
            return editing.shown(before)
        try:
            if not changes.get("web.password", before.get("web.password")):
                raise SettingsError("web.password is needed, to guard the settings from now on")
            return editing.changed(before, changes, board), copy
        except SettingsError as error:
            before.update(changes)
            return {"error": str(error), "faults": schema.faults(before)}


def _outcome(text: str, board: "Any") -> "tuple[list[str], Parts]":
    """The warnings of settings that have no effect, and the parts that the others ask for."""
    with memory.on_demand():
        from mepapp.settings import Settings, effect, jsontext
        from mepapp.settings.parts import parts_of

        settings = Settings(jsontext.parse(text))
        return effect.warnings(settings, board), parts_of(settings, board, STATE)


def _save(text: str, copy: "str | None") -> None:
    try:
        if copy:
            with open(CONFIG, "rb") as old, open(copy, "wb") as kept:
                while piece := old.read(_PIECE):
                    kept.write(piece)
        write_atomically(CONFIG, text)
    except OSError:
        raise SettingsError("the settings cannot be saved: the flash is full")

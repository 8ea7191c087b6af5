"""`mep configure`."""

from types import SimpleNamespace
from typing import Annotated, Any

from mepapp import budget
from mepapp.platform import CONFIG, STATE, SettingsError, log
from mepapp.platform.memory import PSRAM
from mepapp.platform.textfile import read_text
from mepapp.settings import Settings, editing, effect, jsontext, schema
from mepapp.settings.parts import parts_of

from ..build import dist
from ..options import option
from ..usb import BoardError, finding, questions, report, stored
from ..usb.files import Files
from ..usb.options import TIMEOUT_S, BoardPort, Timeout
from ..usb.repl import Repl

_FACTS = """
try:
    import board, gc
    board.NAME, board.METER_UART
    facts = {name: getattr(board, name) for name in dir(board) if name.isupper()}
    print(dict(facts, free=gc.mem_free()))
except (ImportError, AttributeError):
    print(None)
"""


def configure(
    port: BoardPort = None,
    config: Annotated[str | None, option("Replace the settings with this file's.", "FILE")] = None,
    assignments: Annotated[
        list[str] | None,
        option("Change one setting; no value removes it. Repeatable.", "NAME=VALUE", "--set"),
    ] = None,
    timeout: Timeout = TIMEOUT_S,
) -> None:
    """Ask for the key, Wi-Fi and outputs, and write them to a board."""
    changes = dict(map(_assignment, assignments or ()))
    replacement = None if config is None else _read(config, changes)

    with Repl(finding.find(port), timeout) as repl:
        repl.take_over()
        files = Files(repl)
        facts = repl.value(_FACTS)
        if facts is None or "main.py" not in files.sizes:
            raise BoardError("the firmware is not on this board: run `mep flash` first")
        # An older firmware does not know its board's limits.
        known = dist.facts(facts["NAME"]) if facts["NAME"] in dist.boards() else {}
        board = SimpleNamespace(**known | facts)
        log(f"{board.NAME} at {repl.port.name}")
        before = stored.load(files, board)
        if before.problem:
            log(f"the board's {CONFIG} is broken: {before.problem}")

        if replacement is not None:
            text = editing.changed(replacement, changes, board)
        elif changes:
            text = editing.changed(before.values, changes, board)
        else:
            text = editing.changed(questions.ask(before.values, board), {}, board)

        settings = Settings(jsontext.parse(text))
        for unused in effect.warnings(settings, board):
            log(f"warning: {unused}")
        parts = parts_of(settings, board, STATE)
        if warning := budget.warning(parts, PSRAM if board.free > PSRAM else board.HEAP):
            log(f"warning: {warning}")
            if replacement is None and not changes and not questions.agreed("Save them anyway?"):
                raise SettingsError("nothing was changed")

        if before.problem:
            # A copy: a board with no settings at all offers its set-up to anyone.
            files.write(CONFIG + ".bad", files.read(CONFIG))
            log(f"the broken file is kept as {CONFIG}.bad")
        elif before.commented:
            files.write(editing.COMMENTED, files.read(CONFIG))
            log(f"the file with your comments is kept as {editing.COMMENTED}")
        files.write(CONFIG, text.encode())
        log(f"wrote {CONFIG}")
        report.restart(repl, editing.given(text))


def _assignment(text: str) -> tuple[str, Any]:
    name, equals, value = text.partition("=")
    name = name.strip().lower()
    if not (equals and "." in name):
        raise SettingsError("--set takes NAME=VALUE, as in --set console.format=json")
    schema.flatten({name: value})
    return name, questions.typed(name, value) if value else None


def _read(path: str, changes: dict[str, Any]) -> dict[str, Any]:
    text = read_text(path)
    try:
        values = editing.given(text)
        editing.changed(values, changes)
    except SettingsError as error:
        raise SettingsError(f"{path}: {error}") from None
    return values

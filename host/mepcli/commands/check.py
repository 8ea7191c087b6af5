"""`mep check`."""

import json
import os
from types import SimpleNamespace
from typing import Annotated, Any

import typer

from mepapp import budget
from mepapp.platform import CONFIG, STATE, SettingsError, log
from mepapp.platform.textfile import read_text
from mepapp.settings import Settings, editing, effect, fees, schema
from mepapp.settings.parts import parts_of

from ..build import dist
from ..options import option
from ..settings import sample as sample_file
from ..settings.kinds import Kind, kind_of
from ..settings.wording import WORDS


def check(
    file: Annotated[str, typer.Argument(help="The settings.", metavar="FILE")] = CONFIG,
    board: Annotated[str | None, option("Check for this board, and not for a PC.", "NAME")] = None,
    sample: Annotated[bool, option("Print a commented sample file.", None, "--sample")] = False,
) -> None:
    """Check a settings file, without a meter."""
    if sample:
        print(sample_file.text(), end="")
        return
    facts = _facts(board)
    text = read_text(file)
    try:
        given = editing.given(text)
        if not facts and os.environ.get("MEP_KEY"):  # as `mep run` would take it
            given["meter.key"] = os.environ["MEP_KEY"]
        settings = _checked(file, given, facts)
    except SettingsError as error:
        raise SettingsError(f"{file}: {error}") from None

    for name in WORDS:
        if name in given and settings[name] != schema.value_of(name, None):
            print(f"{name:28}{_understood(name, given[name], settings[name])}")
    warnings = effect.warnings(settings, facts)
    crowded = facts and budget.warning(parts_of(settings, facts, STATE), facts.HEAP)
    for warning in filter(None, (*warnings, crowded)):
        log(f"warning: {warning}")
    if not facts:
        print("No errors for a PC.")
    else:
        print(f"No errors for {facts.NAME}, {'but not all of' if crowded else 'and'} it fits.")


def _facts(board: str | None) -> Any:
    """None for a PC, which is also where the unix port runs."""
    facts = {} if board is None else dist.facts(board)
    return SimpleNamespace(**facts) if "HEAP" in facts else None


def _checked(file: str, given: dict[str, Any], facts: Any) -> Settings:
    """Every bad value is named, and not only the first."""
    if faults := list(schema.faults(given).values()):
        for fault in faults[:-1]:
            log(f"{file}: {fault}")
        raise SettingsError(faults[-1])
    settings = Settings({}, given)
    if facts:
        settings.check_for(facts)
    return settings


def _understood(name: str, given: Any, checked: Any) -> str:
    if editing.is_secret(name, given):
        return "(secret)"
    kind = kind_of(schema.SETTINGS[name][0])
    if kind.item:
        return ", ".join(_number(each, kind.item) for each in checked)
    if kind.name == "fees":
        return ", ".join(_number(fee[0], kind_of(fees.amount)) for fee in checked)
    if kind.name == "number":
        return _number(checked, kind)
    # What is checked into another form, such as a time into seconds, is shown as it was typed.
    shown = given if kind.name == "text" and not isinstance(checked, str) else checked
    return json.dumps(shown, ensure_ascii=False)


def _number(checked: Any, kind: Kind) -> str:
    return f"{checked / kind.scale:.10g}" if kind.name == "number" else str(checked)

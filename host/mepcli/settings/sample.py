"""The sample file: every setting, as a comment that can be switched on."""

import json
import textwrap

from mepapp.settings import schema

from .kinds import kind_of
from .wording import WORDS

_HEAD = """\
// Settings for osgp-mep. Save this as config.json, put your key in, and run `mep check`.
// To use a setting, take away the // before it. Each shows its default, or else an example.
// Write a number as 2.5, or as "2,5" in quotes. docs/reference/settings.md says more.
"""
_IN_FORCE = ("meter.key", "version")
_WIDTH = 92


def text() -> str:
    sections: dict[str, list[str]] = {}
    for name in WORDS:
        sections.setdefault(name.rpartition(".")[0], []).extend(_lines(name))
    lines = [f"  {line}" for line in sections.pop("")]
    for section, inner in sections.items():
        lines += ["", f'  "{section}": {{', *(f"    {line}" for line in inner), "  },"]
    return _HEAD + "{\n" + "\n".join(lines) + "\n}\n"


def _lines(name: str) -> list[str]:
    (check, default), words = schema.SETTINGS[name], WORDS[name]
    kind = kind_of(check)
    takes = str(kind) if kind.name in ("choice", "whole", "number") else ""
    title = words.label + f" ({words.unit})" * bool(words.unit) + f": {takes}" * bool(takes)
    note = " ".join(
        filter(None, (f"{title}.", words.help, words.unset and f"Unset: {words.unset}."))
    )
    value = json.dumps(default if words.example is None else words.example)
    line = "// " * (name not in _IN_FORCE) + f'"{name.rpartition(".")[2]}": {value},'
    return [*(f"# {part}" for part in textwrap.wrap(note, _WIDTH, break_on_hyphens=False)), line]

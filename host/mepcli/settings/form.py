"""What a board's settings page builds its form from."""

import json
from dataclasses import asdict
from typing import Any

from mepapp.settings import editing, effect, fees, schema

from .kinds import Kind, kind_of
from .wording import FEE, GROUPS, WORDS, Words

_FIELDS = [name for name in WORDS if "." in name and not effect.among(name, effect.ONLY_ON_A_PC)]


def text() -> str:
    lines = [
        "// Written by `python -m mepcli.settings`. Edit host/mepcli/settings/, not this file."
    ]
    lines.append("const GROUPS = [")
    for group in GROUPS:
        head = json.dumps({"title": group.title, "intro": group.intro, "folded": group.folded})
        lines.append(head.removesuffix("}") + ', "fields": [')
        lines += [f"  {json.dumps(_field(name))}," for name in group.settings if name in _FIELDS]
        lines.append("]},")
    lines += ["];", "const FEE = ["]
    for key in fees.KEYS:
        kind = kind_of(fees.amount) if key == "per_kwh" else Kind("text")
        lines.append(f"  {json.dumps(_described(key, FEE[key], kind))},")
    return "\n".join([*lines, "];", ""])


def _field(name: str) -> dict[str, Any]:
    check, default = schema.SETTINGS[name]
    return _described(name, WORDS[name], kind_of(check)) | _given(
        default=None if default == [] else default,
        boundTo=dict(editing.BOUND_TO).get(name),
        needs=_needs(name) or None,
        needless=[rule for names, *rule in effect.NEEDLESS if effect.among(name, names)] or None,
    )


def _described(name: str, words: Words, kind: Kind) -> dict[str, Any]:
    said = {key: value for key, value in asdict(words).items() if value and key != "more"}
    if kind.name != "text" or kind.counted == "bytes" or name in editing.SECRETS:
        said.pop("example", None)
    each = kind.item or kind
    return {"name": name, "kind": kind.name, **said} | _given(
        of=kind.item and kind.item.name,
        lowest=each.lowest,
        highest=each.highest,
        off=each.off or None,
        choices=kind.choices or None,
        most=None if kind.name == "text" else kind.most,
    )


def _needs(name: str) -> list[list[str]]:
    """The field shows once one of each list is on. It never waits for a later or a needed one."""
    earlier = {other for other in _FIELDS[: _FIELDS.index(name)] if not WORDS[other].needed}
    rules = [needed.split() for names, needed in effect.NEEDS if effect.among(name, names)]
    # Where this form is served the page is on, though its port may be unset.
    return [each for each in rules if earlier.issuperset(each) and "web.port" not in each]


def _given(**values: Any) -> dict[str, Any]:
    return {key: value for key, value in values.items() if value is not None}

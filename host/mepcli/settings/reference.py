"""The manual's page on the settings."""

import json

from mepapp.platform.textfile import MOST_BYTES
from mepapp.settings import editing, effect, schema

from .kinds import kind_of
from .wording import GROUPS, Group, Words

_HEAD = f"""\
<!-- Written by `python -m mepcli.settings`. Edit host/mepcli/settings/, not this page. -->
# Settings

Settings are one file, `config.json`, on the board and on a PC alike. The least that runs is:

```json
{{"meter": {{"key": "your key"}}}}
```

`meter.key` below means `"key"` inside `"meter"`. [`config.sample.json`](../../config.sample.json)
has every setting as a comment. A board's [settings page](../owners/changing-settings.md)
has them as a form.

## Checking a file

```sh
mep check --sample > config.json    # start from the sample
mep check                           # config.json, for this computer
mep check mine.json --board esp32   # another file, for a board
```

`mep check` needs no meter. It lists what differs from the defaults, as it was understood and
without the secrets. It warns of each setting that has no effect there, and says whether the rest
fits the board. An error makes it exit with 2, and a warning does not. A board gives the same
warnings on its settings page, and on its console after a change.

## Writing the file

The file is JSON of up to {MOST_BYTES // 1024} KB, and may be saved as UTF-8, UTF-16 or UTF-32.

| You write | It means |
| --- | --- |
| `// note` or `# note`, outside quotes | A comment, to the end of the line |
| A comma before `}}` or `]` | Nothing |
| A name or a choice in capitals | The same as in lower case |
| `null` | The default |
| `2.35`, `"2.35"` or `"2,35"` | The number 2.35 |
| `2,35` without quotes | An error, which names the line |
| `[2,35]` as prices | An error: write `[2.35]` for one price, or `[2, 35]` for two |
| `[2,3]` as pins, or `[0.31,0.2]` as prices | Two of them |
| `"1,800"`, where 1800 is allowed too | An error: write `1800` or `1.8` |
| An unknown or repeated name | An error, with the setting that may have been meant |

The settings page and `mep configure` write plain JSON, which an earlier firmware reads too. If the
board's file had comments, they keep it as `{editing.COMMENTED}`, and say so.
"""


def text() -> str:
    return "\n".join([_HEAD, *map(_section, GROUPS)])


def _section(group: Group) -> str:
    intro = f"{group.intro} " + f"See [the manual]({group.page})." * bool(group.page)
    rows = [_row(name, words) for name, words in group.settings.items()]
    table = ["| Setting | Default | Takes | Meaning |", "| --- | --- | --- | --- |", *rows]
    paragraphs = [f"## {group.title}", intro.strip(), "\n".join(table)]
    return "\n\n".join(filter(None, paragraphs)) + "\n"


def _row(name: str, words: Words) -> str:
    check, default = schema.SETTINGS[name]
    kind = kind_of(check)
    takes = ", ".join(f"`{each}`" for each in kind.choices) or str(kind)
    if words.unit and takes:
        takes += f" ({words.unit})"
    usual = words.unset if default in (None, []) else f"`{json.dumps(default)}`"
    meaning = filter(None, (f"{words.label}.", words.help, words.more, _where(name)))
    return f"| `{name}` | {usual} | {takes} | {' '.join(meaning)} |"


def _where(name: str) -> str:
    if effect.among(name, effect.ONLY_ON_A_BOARD):
        return "Boards only."
    return "Boards ignore it." if effect.among(name, effect.ONLY_ON_A_PC) else ""

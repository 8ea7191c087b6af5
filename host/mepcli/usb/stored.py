"""The settings that are on a board."""

import tempfile
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from mepapp.platform import CONFIG, SettingsError
from mepapp.platform.textfile import MOST_BYTES, read_text
from mepapp.settings import editing, jsontext

from .files import Files


@dataclass(repr=False)
class Stored:
    values: dict[str, Any] = field(default_factory=dict)  # as written, if they can be read at all
    problem: str | None = None
    commented: bool = False


def load(files: Files, board: Any = None) -> Stored:
    stored = Stored()
    if files.sizes.get(CONFIG, 0) > MOST_BYTES:
        stored.problem = f"it is larger than {MOST_BYTES} bytes"
    elif CONFIG in files.sizes:
        with tempfile.TemporaryDirectory() as folder:
            copy = Path(folder) / CONFIG
            copy.write_bytes(files.read(CONFIG))
            try:
                text = read_text(str(copy))
                stored.values, stored.commented = editing.given(text), jsontext.has_comments(text)
                editing.changed(stored.values, {}, board)
            except SettingsError as error:
                stored.problem = str(error).replace(str(copy), "it")
    return stored

"""What the firmware remembers across a power cut: small JSON files, each replaced whole."""

import json
import os

from . import SettingsError
from .log import log

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_os: "Any" = os


def write_atomically(path: str, text: str) -> None:
    """After a power cut at any moment, `path` holds the old text or the new."""
    with open(path + ".new", "wb") as file:
        file.write(text.encode())
        file.flush()
        if hasattr(os, "fsync"):
            os.fsync(file.fileno())
    getattr(_os, "replace", _os.rename)(path + ".new", path)


def make_folders(path: str) -> None:
    parts = path.replace("\\", "/").split("/")
    for count in range(1, len(parts) + 1):
        try:
            os.mkdir("/".join(parts[:count]))
        except OSError:
            pass  # it is there already, or else writing into it will say what is wrong


class Store:
    """A folder of documents. With no folder, nothing is kept."""

    def __init__(self, folder: "str | None") -> None:
        self.folder = folder
        self.writes = 0
        self._failing = False

    def load(self, name: str, defaults: "dict[str, Any]") -> "dict[str, Any]":
        """The saved document, filled up from `defaults`, which has the `version` that we write."""
        document = dict(defaults)
        path = self._path(name)
        try:
            with open(path) as file:
                saved = json.loads(file.read())
            if saved["version"] > defaults["version"]:
                raise SettingsError(f"{path} was written by a newer release")
            if any(
                type(saved.get(key, value)) is not type(value) for key, value in defaults.items()
            ):
                raise ValueError
            document.update(saved)
        except OSError:
            pass  # nothing has been saved yet
        except (ValueError, TypeError, KeyError):
            log(f"{path} is damaged: starting afresh, and keeping it as {name}.json.bad")
            getattr(_os, "replace", _os.rename)(path, path + ".bad")
        return document

    def save(self, name: str, document: "dict[str, Any]") -> bool:
        """False if the disk is full or read-only, which must not stop the readings."""
        if self.folder is None:
            return True
        try:
            make_folders(self.folder)
            write_atomically(self._path(name), json.dumps(document))
        except OSError as error:
            if not self._failing:
                log(f"{self._path(name)} cannot be saved: {getattr(error, 'strerror', error)}")
            self._failing = True
            return False
        self._failing = False
        self.writes += 1
        return True

    def _path(self, name: str) -> str:
        return "" if self.folder is None else f"{self.folder}/{name}.json"

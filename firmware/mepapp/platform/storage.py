"""What the firmware remembers across a power cut: small JSON files, each replaced whole."""

import json
import os

from . import SettingsError, log

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any


def _replace(old: str, new: str) -> None:
    getattr(os, "replace", os.rename)(old, new)


def write_atomically(path: str, text: str) -> None:
    """After a power cut at any moment, `path` holds the old text or the new."""
    with open(path + ".new", "wb") as file:
        file.write(text.encode())
        file.flush()
        if hasattr(os, "fsync"):
            os.fsync(file.fileno())
    _replace(path + ".new", path)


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

    def load(
        self, name: str, defaults: "dict[str, Any]", sound: "Callable[[Any], object]" = bool
    ) -> "dict[str, Any]":
        """The saved document, filled up from `defaults`, which has the `version` that we write.

        One with a value of another type than its default, or that is not `sound`, is set aside.
        """
        path = self._path(name)
        try:
            with open(path) as file:
                saved = json.loads(file.read())
            if saved["version"] > defaults["version"]:
                raise SettingsError(f"{path} was written by a newer release")
            document = dict(defaults)
            document.update(saved)
            for key in defaults:
                if type(document[key]) is not type(defaults[key]):
                    raise TypeError
            if not sound(document):
                raise ValueError
            return document
        except OSError:
            pass  # nothing has been saved yet
        except (ValueError, TypeError, KeyError, RuntimeError):  # the last, if it nests too deep
            log(f"{path} is damaged: starting afresh, and keeping it as {name}.json.bad")
            try:
                _replace(path, path + ".bad")
            except OSError:
                pass  # on a read-only disk it stays where it is
        return dict(defaults)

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

"""A board's file system."""

import base64
import hashlib
from collections.abc import Callable
from pathlib import PurePosixPath

from . import BoardError
from .repl import Repl

DRAFT = ".new"  # ends the name of a file while it is written
_CHUNK = 3072

_HELPERS = """
import binascii, hashlib, os
def pieces(path):
    with open(path, "rb") as file:
        while True:
            piece = file.read(768)
            if not piece:
                break
            yield piece
def digest(path):
    sha = hashlib.sha256()
    for piece in pieces(path):
        sha.update(piece)
    print(binascii.hexlify(sha.digest()).decode())
def dump(path):
    for piece in pieces(path):
        print(binascii.b2a_base64(piece).decode())
def walk(folder, tops):
    for entry in list(os.ilistdir(folder) if folder else os.ilistdir()):
        path = folder + entry[0]
        if entry[1] != 0x4000:
            print(repr((path, os.stat(path)[6])), ",")
        elif folder or path in tops:
            print(repr((path, None)), ",")
            walk(path + "/", tops)
def put(text):
    out.write(binascii.a2b_base64(text))
"""


class Files:
    """Knows the files at the top, and everything in the folders `tops`."""

    def __init__(self, repl: Repl, *tops: str) -> None:
        self._repl = repl
        repl.run(_HELPERS)
        found = repl.value(f"print('[')\nwalk('', {tops!r})\nprint(']')")
        self.sizes: dict[str, int] = {path: size for path, size in found if size is not None}
        self.folders: set[str] = {path for path, size in found if size is None}

    def space(self) -> tuple[int, int]:
        """The size of a block, and how many are free."""
        status = self._repl.value("print(os.statvfs(os.getcwd()))")
        return status[0], status[3]

    def holds(self, path: str, data: bytes) -> bool:
        return self.sizes.get(path) == len(data) and self.digest(path) == digest(data)

    def digest(self, path: str) -> str:
        return self._repl.run(f"digest({path!r})").strip()

    def head(self, path: str) -> bytes:
        """Its first 64 bytes."""
        return bytes(self._repl.value(f"with open({path!r}, 'rb') as f: print(f.read(64))"))

    def read(self, path: str) -> bytes:
        lines = self._repl.run(f"dump({path!r})").split()
        data = b"".join(map(base64.b64decode, lines))
        if not self.holds(path, data):
            raise BoardError(f"{path} was damaged on its way from the board: try another cable")
        return data

    def write(self, path: str, data: bytes, advance: Callable[[int], object] = bool) -> None:
        """The file takes its name only when it is whole, and has been read back."""
        for folder in map(str, reversed(PurePosixPath(path).parents[:-1])):
            if folder not in self.folders:
                self._repl.run(f"os.mkdir({folder!r})")
                self.folders.add(folder)
        draft = path + DRAFT
        self._repl.run(f"out = open({draft!r}, 'wb')")
        for at in range(0, len(data), _CHUNK):
            chunk = data[at : at + _CHUNK]
            self._repl.run(f"put({base64.b64encode(chunk)!r})")
            advance(len(chunk))
        if self._repl.run(f"out.close()\ndigest({draft!r})").strip() != digest(data):
            self._repl.run(f"os.remove({draft!r})")
            raise BoardError(f"{path} does not read back as it was written: try another cable")
        self.sizes[draft] = len(data)
        self.rename(draft, path)

    def rename(self, path: str, to: str) -> None:
        self._repl.run(f"os.rename({path!r}, {to!r})")
        self.sizes[to] = self.sizes.pop(path)

    def remove(self, path: str) -> None:
        self._repl.run(f"os.remove({path!r})")
        del self.sizes[path]

    def remove_if_empty(self, folder: str) -> None:
        if not any(path.startswith(folder + "/") for path in (*self.sizes, *self.folders)):
            self._repl.run(f"os.rmdir({folder!r})")
            self.folders.remove(folder)


def digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()

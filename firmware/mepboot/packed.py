"""A bundle as a read-only file system, from which modules are imported in place.

A bundle is a head, a signature, an index, and the files. The index is a count and then entries:
the CRC-32 of a path, and where its contents end. A folder has no contents.
"""

import binascii
import errno
import io
import os
import struct
import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

MAGIC = b"OMEP"
FORMAT = 1
# The magic, the format, the firmware's version, the board, and the size and SHA-256 of the body.
HEAD = "<4sH3H16sI32s"
HEAD_SIZE = 64
SIGNATURE_SIZE = 256
BODY_AT = HEAD_SIZE + SIGNATURE_SIZE
COUNT, COUNT_SIZE = "<H", 2
ENTRY, ENTRY_SIZE = "<II", 8

_MOUNT_POINT = "/app"
_FOLDER, _FILE = 0x4000, 0x8000


class Packed:
    def __init__(self) -> None:
        self._path = ""
        self._index = b""
        vfs: Any = os
        vfs.mount(self, _MOUNT_POINT)
        sys.path.insert(0, _MOUNT_POINT)

    def load(self, path: str) -> None:
        with open(path, "rb") as file:
            file.seek(BODY_AT)
            index = file.read(ENTRY_SIZE * struct.unpack(COUNT, file.read(COUNT_SIZE))[0])
        self._path, self._index = path, index

    def mount(self, *_: object) -> None:
        """There is nothing to prepare."""

    def ilistdir(self, _: str) -> "Any":
        """The index has no names to list."""
        return iter(())

    def stat(self, path: str) -> "tuple[int, ...]":
        size = self._find(path)[1] if path.strip("/") else 0
        return _FILE if size else _FOLDER, 0, 0, 0, 0, 0, size, 0, 0, 0

    def open(self, path: str, _: str) -> "Any":
        start, size = self._find(path)
        file = open(self._path, "rb")  # noqa: SIM115
        file.seek(BODY_AT + COUNT_SIZE + len(self._index) + start)
        if path.endswith(".mpy"):  # which says itself where it ends
            return file
        with file:
            return io.BytesIO(file.read(size))

    def _find(self, path: str) -> "tuple[int, int]":
        """The start and size of a path's contents."""
        index = self._index
        name = struct.pack("<I", binascii.crc32(path.lstrip("/").encode()))
        at = index.find(name)
        while at > 0 and at % ENTRY_SIZE:
            at = index.find(name, at + 1)
        if at < 0:
            raise OSError(errno.ENOENT)
        start = struct.unpack_from(ENTRY, index, at - ENTRY_SIZE)[1] if at else 0
        return start, struct.unpack_from(ENTRY, index, at)[1] - start

"""A nearly full board's files: one at a time, and its bundle with no index in the heap.

Opening a file takes 1,148 bytes in one piece on a Pico, which such a heap may never have again. So
the last file stays, and gives its place only to the next. Most often it is the bundle, still open.
This module is also the file system that takes the place of the loader's. See `mepboot.packed`.
"""

import binascii
import errno
import io
import os
import struct

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_COUNT_AT, _INDEX_AT, _ENTRY_SIZE = 320, 322, 8
_FOLDER, _FILE = 0x4000, 0x8000
_GET_BUFFER_SIZE, _BUFFER_SIZE = 11, 240

plainly: "Any" = None  # the built-in `open`
bundle = ""  # its path
_last: "Any" = None
_last_is_the_bundle = False


def in_the_last_ones_place(path: str, mode: str = "r") -> "Any":
    """For the built-in `open`."""
    global _last, _last_is_the_bundle
    if path.startswith("/app/"):
        return plainly(path, mode)
    if mode[0] == "r":
        os.stat(path)  # which fails without giving up that place
    if _last_is_the_bundle:
        _last.close()
    _last, _last_is_the_bundle = None, False
    _last = plainly(path, mode)
    return _last


def _bundle_at(offset: int) -> "Any":
    global _last_is_the_bundle
    if not _last_is_the_bundle:
        in_the_last_ones_place(bundle, "rb")
        _last_is_the_bundle = True
    _last.seek(offset)
    return _last


def _find(path: str) -> "tuple[int, int]":
    """Where a path's contents start and end. The index of our own bundle is sorted."""
    name = binascii.crc32(path.lstrip("/").encode())
    low, high = 0, struct.unpack("<H", _bundle_at(_COUNT_AT).read(2))[0]
    body = _INDEX_AT + _ENTRY_SIZE * high
    while low < high:
        middle = (low + high) // 2
        entry = _bundle_at(_INDEX_AT + _ENTRY_SIZE * middle - 4).read(4 + _ENTRY_SIZE)
        start, found, end = struct.unpack("<III", entry)
        if found == name:
            return body + (start if middle else 0), body + end
        low, high = (middle + 1, high) if found < name else (low, middle)
    raise OSError(errno.ENOENT)


class _Entry(io.IOBase):
    def __init__(self, path: str) -> None:
        self._at, self._end = _find(path)

    def readinto(self, buffer: bytearray) -> int:
        size: int = _bundle_at(self._at).readinto(buffer, min(len(buffer), self._end - self._at))
        self._at += size
        return size

    def read(self, most: int) -> bytearray:
        buffer = bytearray(min(most, self._end - self._at))
        self.readinto(buffer)
        return buffer

    def ioctl(self, request: int, _: int) -> int:
        return _BUFFER_SIZE if request == _GET_BUFFER_SIZE else 0

    def __enter__(self) -> "_Entry":
        return self

    def __exit__(self, *_: object) -> None:
        pass


def open(path: str, _: str) -> _Entry:
    return _Entry(path)


def stat(path: str) -> "tuple[int, ...]":
    start, end = _find(path)
    return _FILE if end > start else _FOLDER, 0, 0, 0, 0, 0, end - start, 0, 0, 0


def mount(*_: object) -> None:
    """There is nothing to prepare."""

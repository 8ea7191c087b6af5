"""The file system through which a board reads its bundle. The format is `mepboot.packed`'s.

The loader's own keeps the index in the heap, and cannot unpack. Boards never replace their loader,
so each bundle brings this module, which mounts itself in that one's place as it is imported. The
build has `mep` and `mepapp` import it first.
"""

import binascii
import io
import os
import struct
import sys

import mepboot

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_MOUNT_POINT = "/app"
_COUNT_AT, _INDEX_AT, _ENTRY_SIZE = 320, 322, 8
_FOLDER, _FILE, _NO_SUCH_FILE = 0x4000, 0x8000, 2
_START, _SIZE = 1, 6  # in what `stat` returns
# These are `mepcli.build.compression`'s.
_COMPRESSED = b"\0"
_DICTIONARY, _DICTIONARY_SIZE = "names", 640
_WINDOW_BITS = 10

_path = ""
_file: "Any" = None  # an import looks for several paths, and opens the bundle only once for them


def load(path: str) -> None:
    """The loader calls this too, once it has renamed a bundle that was on trial."""
    global _path, _file
    _path, _file = path, None


def mount(*_: object) -> "Any":
    """There is nothing to prepare, and the index has no names to list."""
    return iter(())


ilistdir = mount


def stat(path: str) -> "tuple[int, ...]":
    """A file's inode number is where it starts. The index is sorted by the bytes of its CRCs."""
    global _file
    if path == "/":
        return _FOLDER, 0, 0, 0, 0, 0, 0, 0, 0, 0
    file = _file = _file or io.open(_path, "rb")  # noqa: SIM115, UP020
    wanted = struct.pack("<I", binascii.crc32(path.lstrip("/").encode()))
    file.seek(_COUNT_AT)
    low, high = 0, struct.unpack("<H", file.read(2))[0]
    body = _INDEX_AT + _ENTRY_SIZE * high
    while low < high:
        middle = (low + high) // 2
        file.seek(_INDEX_AT + _ENTRY_SIZE * middle)
        found = file.read(4)
        if found == wanted:
            file.seek(-8, 1)  # to where the entry before it ends
            start, _, end = struct.unpack("<III", file.read(12))
            start = start if middle else 0
            return _FILE if end > start else _FOLDER, body + start, 0, 0, 0, 0, end - start, 0, 0, 0
        if found < wanted:
            low = middle + 1
        else:
            high = middle
    raise OSError(_NO_SUCH_FILE)


def open(path: str, _: str) -> "Any":
    """What ends in .mpy is read in place, and its reader must know where it ends."""
    global _file
    entry, file = stat(path), _file
    file.seek(entry[_START])
    if not path.endswith(".mpy"):
        return io.BytesIO(file.read(entry[_SIZE]))
    stream, start = file, entry[_START]
    if file.read(1) == _COMPRESSED:
        import deflate

        # The stream starts with the dictionary, and goes on after the module's first byte.
        file.seek(stat(_DICTIONARY)[_START])
        stream, start = deflate.DeflateIO(file, deflate.RAW, _WINDOW_BITS, True), start + 1
        stream.read(_DICTIONARY_SIZE)
    file.seek(start)
    _file = None  # its reader closes it
    return stream


def _take_over(loader: "Any", vfs: "Any") -> None:
    """Leave nothing that refers to the loader's file system, so that it is collected."""
    load(loader._packed._path)
    loader._packed.umount = mount  # which it lacks
    vfs.umount(_MOUNT_POINT)
    loader._packed = sys.modules[__name__]
    vfs.mount(loader._packed, _MOUNT_POINT)
    del loader.packed, sys.modules["mepboot.packed"]


_take_over(mepboot, os)
del _take_over

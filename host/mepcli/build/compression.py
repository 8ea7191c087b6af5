"""Compressing a bundle's modules, for `mepbundle` to unpack as they are imported.

A module is too short to compress well alone, so each continues a DEFLATE stream that starts with
the names that most modules use. MicroPython's `deflate` takes no dictionary in any other way.
"""

import struct
import zlib
from collections import Counter

from . import mpy

_COMPRESSED = b"\0"  # no other file starts so
_DICTIONARY, _DICTIONARY_SIZE = "names", 640
_WINDOW_BITS = 10  # a wider one saves 7 KB, and would be an import's largest block of heap
# A program may import these first, while the loader's file system is still in place.
_LEFT_PLAIN = (
    *("mepbundle.mpy", "mep/__init__.mpy", "mepapp/__init__.mpy"),
    *("board.mpy", "ssd1306.mpy"),
)


def compress(files: dict[str, bytes]) -> dict[str, bytes]:
    """These files and the dictionary. A module that would not shrink stays as it is."""
    modules = {
        path: data
        for path, data in files.items()
        if data.startswith(b"M") and path not in _LEFT_PLAIN
    }
    dictionary = _dictionary(list(modules.values()))
    stored_block = struct.pack("<BHH", 0, len(dictionary), len(dictionary) ^ 0xFFFF) + dictionary
    smaller = {
        path: min(data, _deflate(data, dictionary), key=len) for path, data in modules.items()
    }
    return files | smaller | {_DICTIONARY: stored_block}


def _deflate(data: bytes, dictionary: bytes) -> bytes:
    stream = zlib.compressobj(9, wbits=-_WINDOW_BITS, memLevel=9, zdict=dictionary)
    return _COMPRESSED + stream.compress(data) + stream.flush()


def _dictionary(modules: list[bytes]) -> bytes:
    """Each name as a module's table has it. The commonest come last, and stay longest in reach."""
    uses = Counter(name for module in modules for name in mpy.names(module) if len(name) < 64)
    ranked = sorted(uses, key=lambda name: (uses[name] * len(name) / (len(name) + 2), name))
    text = b"".join(bytes([2 * len(name)]) + name + b"\0" for name in ranked)
    return text[-_DICTIONARY_SIZE:].rjust(_DICTIONARY_SIZE)

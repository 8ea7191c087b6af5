"""Reading a small text file however it was saved: UTF-8, UTF-16 or UTF-32, with any line ends."""

import errno

from . import SettingsError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import BinaryIO

MOST_BYTES = 16_384  # in UTF-8
_PIECE = 512  # a board's heap has no block for a list of all the characters


def read_text(path: str) -> str:
    data = b""
    try:
        with open(path, "rb") as file:
            for piece in _in_utf8(file):
                data += piece
                if len(data) > MOST_BYTES:
                    raise SettingsError(f"{path} is larger than {MOST_BYTES} bytes")
        for old, new in ((b"\xef\xbb\xbf", b""), (b"\r\n", b"\n"), (b"\r", b"\n")):
            data = data.replace(old, new)
        return data.decode()
    except OSError as error:
        if error.errno == errno.ENOENT:
            raise SettingsError(f"{path} does not exist")
        raise SettingsError(f"{path} cannot be read: {getattr(error, 'strerror', error)}")
    except (UnicodeError, ValueError, OverflowError):
        raise SettingsError(f"{path} is not Unicode text: save it as UTF-8")


def _in_utf8(file: "BinaryIO") -> "Iterator[bytes]":
    data = file.read(_PIECE)
    width, big = _form(data)
    while data:
        if width > 1:
            if len(data) % width:
                raise ValueError
            if width == 2 and 0xD8 <= data[-2 if big else -1] < 0xDC:  # half of a pair
                data += file.read(2)
            units = (data[at : at + width] for at in range(0, len(data), width))
            codes = [int.from_bytes(unit, "big" if big else "little") for unit in units]
            data = from_code_units(codes).encode()
        yield data
        data = file.read(_PIECE)


def _form(start: bytes) -> "tuple[int, bool]":
    """The bytes in a code unit, and whether the highest comes first."""
    # Our files open with a byte-order mark or an ASCII character, so the zeros tell the form.
    if start[:2] == b"\0\0":
        return 4, True
    if start[2:4] == b"\0\0":
        return 4, False
    if start[:2] == b"\xfe\xff" or start[:1] == b"\0":
        return 2, True
    return 2 if start[:2] == b"\xff\xfe" or start[1:2] == b"\0" else 1, False


def from_code_units(units: "list[int]") -> str:
    """Text from code points, among which UTF-16's surrogate pairs may occur."""
    chars = []
    high = 0
    for unit in units:
        if bool(high) != (0xDC00 <= unit < 0xE000):
            raise ValueError
        if 0xD800 <= unit < 0xDC00:
            high = unit
        else:
            chars.append(chr(0x10000 + ((high & 0x3FF) << 10 | unit & 0x3FF) if high else unit))
            high = 0
    if high:
        raise ValueError
    return "".join(chars)

"""Reading a small text file however it was saved: UTF-8, UTF-16 or UTF-32, with any line ends."""

import errno

from . import SettingsError

MOST_BYTES = 16_384


def read_text(path: str) -> str:
    try:
        with open(path, "rb") as file:
            data = b""
            while len(data) <= MOST_BYTES and (piece := file.read(512)):
                data += piece
    except OSError as error:
        if error.errno == errno.ENOENT:
            raise SettingsError(f"{path} does not exist")
        raise SettingsError(f"{path} cannot be read: {getattr(error, 'strerror', error)}")
    if len(data) > MOST_BYTES:
        raise SettingsError(f"{path} is larger than {MOST_BYTES} bytes")
    try:
        text = _decode(data)
    except (UnicodeError, ValueError, OverflowError):
        raise SettingsError(f"{path} is not Unicode text: save it as UTF-8")
    return text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n")


def _decode(data: bytes) -> str:
    # Our files open with a byte-order mark or an ASCII character, so the zeros tell the form.
    if data[:2] == b"\0\0":
        width, big = 4, True
    elif data[2:4] == b"\0\0":
        width, big = 4, False
    elif data[:2] == b"\xfe\xff" or data[:1] == b"\0":
        width, big = 2, True
    elif data[:2] == b"\xff\xfe" or data[1:2] == b"\0":
        width, big = 2, False
    else:
        return data.decode()
    if len(data) % width:
        raise ValueError
    units = (data[at : at + width] for at in range(0, len(data), width))
    return from_code_units([int.from_bytes(unit, "big" if big else "little") for unit in units])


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

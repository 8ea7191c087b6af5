"""Has a compiled module intern the short texts that it holds.

MicroPython interns strings of up to ten characters. A longer one costs two blocks of heap or more
in each module that has it, unless it is interned by the time the module's constants are loaded.
Interned text is never freed, so this is only for the modules that last. `mepapp.seal` does the
same for the names in a plan.
"""

from collections.abc import Iterable

from mepapp.platform import SettingsError

_LONGEST = 64  # and no longer, or the table of interned strings would outgrow its pool
_HEADER_SIZE = 4
_VERSION = b"M\x06"
_LONGER_HEADER = 0x40  # a flag in its third byte


def intern(compiled: bytes, strings: Iterable[str]) -> bytes:
    """Add to the end of the module's table of interned strings, where no code refers to them."""
    known, count, start, end = _table(compiled)
    new = {text.encode() for text in strings if 10 < len(text.encode()) <= _LONGEST} - known
    added = b"".join(_number(2 * len(text)) + text + b"\0" for text in sorted(new))
    head = compiled[:_HEADER_SIZE] + _number(count + len(new))
    return head + compiled[start:end] + added + compiled[end:]


def names(compiled: bytes) -> set[bytes]:
    """The strings that importing the module interns."""
    return _table(compiled)[0]


def _table(compiled: bytes) -> tuple[set[bytes], int, int, int]:
    """Its strings, how many entries it has, where their count ends, and where it ends."""
    if compiled[:2] != _VERSION or compiled[2] & _LONGER_HEADER:
        raise SettingsError("mpy-cross writes a format that the build does not know")
    count, start = _read_number(compiled, _HEADER_SIZE)
    _, end = _read_number(compiled, start)  # how many constants there are
    strings = set()
    for _ in range(count):
        number, end = _read_number(compiled, end)
        if number % 2 == 0:  # twice a length. An odd number stands for a built-in string.
            strings.add(compiled[end : end + number // 2])
            end += number // 2 + 1
    return strings, count, start, end


def _read_number(data: bytes, at: int) -> tuple[int, int]:
    """Seven bits to a byte, the highest first. All but the last byte have their top bit set."""
    number = 0
    while data[at] & 0x80:
        number, at = (number | data[at] & 0x7F) << 7, at + 1
    return number | data[at], at + 1


def _number(number: int, more: int = 0) -> bytes:
    return (_number(number >> 7, 0x80) if number >> 7 else b"") + bytes([number & 0x7F | more])

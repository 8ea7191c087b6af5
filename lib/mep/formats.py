"""The integers of a reading as exact text."""

import io
import json

from .dates import iso
from .runtime import MICROPYTHON

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator, Sequence
    from typing import Any

# MicroPython's StringIO tells its place in bytes and reads characters. Its BytesIO takes text.
_Text: "Any" = io.BytesIO if MICROPYTHON else io.StringIO
_PIECE = 200
_IN_THOUSANDTHS = ("_a", "_v", "_hz", "_c")


def decimals(name: str) -> int:
    """How many digits of the integer that we hold under that name lie behind the point."""
    name = name if "_" in name else "_" + name  # a unit by itself
    if name.endswith(_IN_THOUSANDTHS) or "power_factor" in name or "sin_phase" in name:
        return 3
    if name.startswith("cost_") or name.endswith("_deg"):
        return 2
    if name.endswith("_per_kwh"):
        return 5
    return 6 if name.endswith(("_m3", "_m3h")) else 0


def decimal(value: int, places: int) -> str:
    """`value` with its last `places` digits behind a point."""
    if not places:
        return str(value)
    whole, fraction = divmod(abs(value), 10**places)
    return f"{'-' if value < 0 else ''}{whole}.{fraction:0{places}}"


def is_time(name: str) -> bool:
    return name == "time" or name.endswith("_time")


def json_value(name: str, value: "Any") -> str:
    text = io.StringIO()
    _write(text, name, value)
    return text.getvalue()


def first(parts: "Sequence[dict[str, Any]]", name: str) -> "Any":
    """Its value in the first of these that has it, or None."""
    for part in parts:
        if name in part:
            return part[name]
    return None


def json_pieces(*parts: "dict[str, Any]", nulls: bool = False) -> "Iterator[bytes]":
    """One flat object of all their names, in pieces: a small heap may have no block for the whole.

    Each value is the `first`, and None is left out unless there are to be `nulls`.
    """
    before = ""
    names: list[str] = []
    for part in parts:
        names += part
    names.sort()
    text = _Text()
    text.write("{")
    for name in names:
        value = first(parts, name)
        if (value is None and not nulls) or name == before:
            continue
        if text.tell() > _PIECE:
            yield _taken(text)
        print(', "' if before else '"', name, '": ', sep="", end="", file=text)
        _write(text, name, value)
        before = name
    text.write("}")
    yield _taken(text)


def _taken(text: io.StringIO) -> bytes:
    size = text.tell()
    text.seek(0)
    piece: Any = text.read(size)
    text.seek(0)
    return piece if MICROPYTHON else piece.encode()  # type: ignore[no-any-return]


def _write(text: io.StringIO, name: str, value: "Any") -> None:
    """A board is slow to make a string and to collect it, so a number is written without one."""
    if type(value) is not int or is_time(name):
        json.dump(iso(value) if type(value) is int else value, text)
        return
    step = 10 ** decimals(name)
    if value < 0:
        text.write("-")
        value = -value
    json.dump(value // step, text)
    if step > 1:
        text.write(".")
    while step > 1:
        value, step = value % step, step // 10
        text.write("0123456789"[value // step])
        if not value % step:
            break

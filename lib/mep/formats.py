"""The integers of a reading as exact text."""

import io
import json

from .dates import iso

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_PIECE = 200
_DECIMALS = {"a": 3, "v": 3, "hz": 3, "deg": 2, "m3": 6, "m3h": 6, "c": 3}  # by unit


def decimals(name: str) -> int:
    """How many digits of the integer that we hold under that name lie behind the point."""
    if "power_factor" in name or "sin_phase" in name:
        return 3
    return 2 if name.startswith("cost_") else _DECIMALS.get(name[name.rfind("_") + 1 :], 0)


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


def json_pieces(values: "dict[str, Any]") -> "list[bytes]":
    """One flat object, in pieces: a small heap may have no block that holds it whole."""
    pieces = []
    text, start = io.StringIO(), '{"'
    for name in sorted(values):
        print(start, name, '": ', sep="", end="", file=text)
        _write(text, name, values[name])
        start = ', "'
        if (size := text.tell()) > _PIECE:
            text.seek(0)
            pieces.append(text.read(size).encode())
            text.seek(0)
    text.write("}" if values else "{}")
    size = text.tell()
    text.seek(0)
    return pieces + [text.read(size).encode()]


def _write(text: io.StringIO, name: str, value: "Any") -> None:
    """A board is slow to make a string and to collect it, so a number is written without one."""
    if isinstance(value, str) or is_time(name):
        json.dump(value if isinstance(value, str) else iso(value), text)
        return
    places = decimals(name)
    while places > 1 and value % 10 == 0:
        value, places = value // 10, places - 1
    if not places:
        print(value, end="", file=text)
        return
    step = 10**places
    print("-" if value < 0 else "", abs(value) // step, ".", sep="", end="", file=text)
    fraction = abs(value) % step
    while (step := step // 10) > max(fraction, 1):
        text.write("0")
    print(fraction, end="", file=text)

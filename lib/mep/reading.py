"""A reading: named values, held as integers and formatted exactly."""

import json

from . import dates
from .quantities import unit_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any


def decimal(value: int, places: int) -> str:
    """`value` with its last `places` digits behind a point."""
    if not places:
        return str(value)
    whole, fraction = divmod(abs(value), 10**places)
    return f"{'-' if value < 0 else ''}{whole}.{fraction:0{places}}"


def _is_time(name: str) -> bool:
    return name == "time" or name.endswith("_time")


class Reading:
    """Reads like a dict: `reading["voltage_l1_v"]` is 228.159 and `reading["time"]` is ISO text.

    A value that the meter lacks is absent. `raw` has the integers behind them: 228159, and
    seconds since 1970. Use it for sums, because a board's floats hold only seven digits.
    """

    def __init__(self, raw: "dict[str, Any]") -> None:
        self.raw = raw

    def __getitem__(self, name: str) -> "Any":
        value = self.raw[name]
        if isinstance(value, str):
            return value
        if _is_time(name):
            return dates.iso(value)
        places = unit_of(name).decimals
        return value / 10**places if places else value

    def __contains__(self, name: str) -> bool:
        return name in self.raw

    def __iter__(self) -> "Iterator[str]":
        return iter(self.keys())

    def __len__(self) -> int:
        return len(self.raw)

    def __repr__(self) -> str:
        return f"Reading({self.to_json()})"

    def keys(self) -> "list[str]":
        return sorted(self.raw)

    def items(self) -> "list[tuple[str, Any]]":
        return [(name, self[name]) for name in self]

    def get(self, name: str, default: "Any" = None) -> "Any":
        return self[name] if name in self.raw else default

    def text(self, name: str) -> str:
        """The value with all of its digits and without its unit."""
        value = self.raw[name]
        if isinstance(value, str):
            return value
        return dates.iso(value) if _is_time(name) else decimal(value, unit_of(name).decimals)

    def json_value(self, name: str) -> str:
        return str(self._json(name))

    def to_json(self) -> str:
        """One flat object on one line. It is made once and not copied, for a small heap's sake."""
        members = [f'"{name}": {self._json(name)}' for name in self] or [""]
        members[0] = "{" + members[0]
        members[-1] += "}"
        return ", ".join(members)

    def _json(self, name: str) -> "Any":
        """A board is slow to make a string, so this makes as few as it can."""
        value = self.raw[name]
        if isinstance(value, str) or _is_time(name):
            return json.dumps(self.text(name))
        places = unit_of(name).decimals
        if not places:
            return value
        while places > 1 and value % 10 == 0:
            value, places = value // 10, places - 1
        return decimal(value, places)

"""A reading: named values, held as integers and formatted exactly."""

from .dates import iso
from .formats import decimal as decimal
from .formats import decimals, is_time, json_pieces, json_value

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any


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
        if is_time(name):
            return iso(value)
        places = decimals(name)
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
        return iso(value) if is_time(name) else decimal(value, decimals(name))

    def json_value(self, name: str) -> str:
        return json_value(name, self.raw[name])

    def to_json(self) -> str:
        """One flat object on one line."""
        return b"".join(json_pieces(self.raw)).decode()

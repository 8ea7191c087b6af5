"""What a declaration can refer to while it is decoded, and what the decoding leaves behind."""

import enum
import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, Protocol

Path = tuple[str | int, ...]

_TABLE = re.compile(r"[BE]T\d+")
# Control Point modules count their firmware from 1.0, and lay tables out as a late Gen 3 meter.
_LATE_GEN_3 = (3, 99)
# The first meters lack these tables of actual dimensions, and keep those in the tables of limits.
_EARLY_DIMENSIONS = {"BT21": "BT20", "BT71": "BT70"}


class Unknown(Exception):
    """A value that the rest of a layout depends on is not to be had."""


class Secrecy(enum.Enum):
    PUBLIC = enum.auto()
    PRIVATE = enum.auto()  # shown to the owner, masked in a dump
    KEY = enum.auto()  # never shown


@dataclass(slots=True)
class Span:
    """Where one value lies. `bits` are those that it uses of its bytes, read little-endian."""

    path: Path
    start: int
    end: int
    bits: int
    is_text: bool = False
    secrecy: Secrecy = Secrecy.PUBLIC


@dataclass(repr=False)
class Decoded:
    data: bytes
    fields: dict[str, Any] = field(default_factory=dict)
    spans: list[Span] = field(default_factory=list)
    reach: int = 0  # the layout accounts for the bytes before this one
    obstacle: str | None = None  # why the decoding stopped early

    def span(self, *path: str | int) -> Span | None:
        return next((span for span in self.spans if span.path == path), None)


class Surroundings(Protocol):
    """The rest of the meter."""

    def fields(self, table: str) -> dict[str, Any]:
        """Empty if the meter withholds the table."""

    def scale(self) -> Any:
        """The `Scale` of its registers."""


@dataclass(slots=True, repr=False)
class Scope:
    """`scope["length"]` is an earlier field of this record or of one around it.

    `scope["ET11.devices"]` and `scope["BT61.sets.0.channels"]` are fields of other tables.
    """

    meter: Surroundings
    result: Decoded
    limit: int  # where the table or the entry ends
    start: int = 0  # where the record begins
    end: int = 0  # how far its rows have come
    index: int = 0  # its place in the nearest array
    values: dict[str, Any] = field(default_factory=dict)
    outer: "Scope | None" = None
    measuring: bool = False  # a size is being worked out, which must not rest on a guess

    def inner(self, start: int, size: int | None = None, index: int | None = None) -> "Scope":
        return replace(
            self,
            limit=self.limit if size is None else min(self.limit, start + size),
            start=start,
            end=start,
            index=self.index if index is None else index,
            values={},
            outer=self,
        )

    def __getitem__(self, name: str) -> Any:
        first, *steps = name.split(".")
        value: Any
        try:
            value = self._table(first) if _TABLE.fullmatch(first) else self._earlier(first)
            for step in steps:
                value = value[int(step) if step.isdigit() else step]
        except (KeyError, IndexError):
            raise Unknown(f"the meter does not give {name}") from None
        return value

    def get(self, name: str, default: Any = None) -> Any:
        try:
            return self[name]
        except Unknown:
            return default

    def value(self, expression: "Expression") -> Any:
        if callable(expression):
            return expression(self)
        return self[expression] if isinstance(expression, str) else expression

    @property
    def firmware(self) -> tuple[int, ...]:
        text = self["BT01.firmware"] if self.measuring else self.get("BT01.firmware", "0.0")
        version = tuple(map(int, text.split(".")[:2]))
        return version if version >= (2, 0) else _LATE_GEN_3

    def _table(self, name: str) -> dict[str, Any]:
        fields = self.meter.fields(name)
        if not fields and name in _EARLY_DIMENSIONS and self.firmware < (3, 10):
            return self.meter.fields(_EARLY_DIMENSIONS[name])
        return fields

    def _earlier(self, name: str) -> Any:
        if name in self.values or self.outer is None:
            return self.values[name]
        return self.outer._earlier(name)


Expression = int | str | Callable[[Scope], Any]

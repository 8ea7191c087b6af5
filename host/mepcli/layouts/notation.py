"""How a table is declared: rows of `(offset, name, kind)`, as the guide prints them.

An offset, a count, a size or a condition is a number, the name of a field, or a function of the
`Scope`. `kinds` has the plain values; what holds other kinds is here.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from typing import Any

from ..table_names import table_number
from .scope import Decoded, Expression, Path, Scope, Secrecy, Span, Surroundings, Unknown

NEXT = None  # as an offset: after the rows above
REST = None  # as a count or a size: all that the table or the entry has left
ABSENT: Any = object()  # the value of what lies past the end
LARGEST_TABLE = 1 << 24  # an offset has three bytes


class Kind(ABC):
    @abstractmethod
    def read(self, scope: Scope, at: int, path: Path) -> tuple[Any, int]:
        """The value at an offset in the table, and the offset that follows it."""


class Part(ABC):
    """Stands among a record's rows, and adds to that record."""

    @abstractmethod
    def place(self, scope: Scope, base: int, path: Path) -> None: ...


Row = tuple[Expression | None, str, Kind] | Part


def _position(scope: Scope, base: int, offset: Expression | None) -> int:
    at: int = scope.end if offset is NEXT else base + scope.value(offset)
    if at < scope.start:
        raise Unknown("its dimensions contradict each other")
    return at


def _place(rows: Iterable[Row], scope: Scope, base: int, path: Path) -> None:
    for row in rows:
        if scope.result.obstacle:
            return
        try:
            if isinstance(row, Part):
                row.place(scope, base, path)
                continue
            offset, name, kind = row
            value, end = kind.read(scope, _position(scope, base, offset), (*path, name))
        except Unknown as unknown:
            scope.result.obstacle = str(unknown)
            return
        scope.end = max(scope.end, end)
        if value is not ABSENT:
            scope.values[name] = value


def _account_for(scope: Scope, start: int, end: int) -> None:
    if start < scope.limit and not scope.result.obstacle:
        scope.result.reach = max(scope.result.reach, min(end, scope.limit))


class Reserved(Part):
    """Bytes with no published meaning. A gap between two rows needs no mention."""

    def __init__(self, offset: Expression | None, size: Expression | None) -> None:
        self.offset, self.size = offset, size

    def place(self, scope: Scope, base: int, path: Path) -> None:
        at = _position(scope, base, self.offset)
        scope.end = max(
            scope.end, scope.limit if self.size is REST else at + scope.value(self.size)
        )
        _account_for(scope, at, scope.end)


class From(Part):
    """Rows whose offsets count from here, like the guide's "A + 12"."""

    def __init__(self, offset: Expression | None, *rows: Row) -> None:
        self.offset, self.rows = offset, rows

    def place(self, scope: Scope, base: int, path: Path) -> None:
        _place(self.rows, scope, _position(scope, base, self.offset), path)


class If(Part):
    def __init__(self, condition: Expression, *rows: Row, otherwise: Iterable[Row] = ()) -> None:
        self.condition, self.rows, self.otherwise = condition, rows, tuple(otherwise)

    def place(self, scope: Scope, base: int, path: Path) -> None:
        _place(self.rows if scope.value(self.condition) else self.otherwise, scope, base, path)


class Since(If):
    """Rows that a firmware version, such as "3.70", brought."""

    def __init__(self, version: str, *rows: Row, otherwise: Iterable[Row] = ()) -> None:
        first = tuple(map(int, version.split(".")))
        super().__init__(lambda scope: scope.firmware >= first, *rows, otherwise=otherwise)


class Derived(Part):
    """A field that follows from others and has no bytes of its own."""

    def __init__(self, name: str, value: Expression) -> None:
        self.name, self.value = name, value

    def place(self, scope: Scope, base: int, path: Path) -> None:
        scope.values[self.name] = scope.value(self.value)


class Record(Kind):
    """Rows, in `size` bytes if that is given. Unless `valid` holds of them, the value is None."""

    def __init__(self, *rows: Row, size: Expression | None = None, valid: Expression = 1) -> None:
        self.rows, self.size, self.valid = rows, size, valid

    def read(self, scope: Scope, at: int, path: Path) -> tuple[Any, int]:
        size = None if self.size is None else scope.value(self.size)
        inner, first = scope.inner(at, size), len(scope.result.spans)
        _place(self.rows, inner, at, path)
        end = inner.end if size is None else at + size
        if size is not None:
            _account_for(scope, at, end)
        if len(scope.result.spans) == first:
            return ABSENT, end
        if not (inner.get(self.valid) if isinstance(self.valid, str) else inner.value(self.valid)):
            del scope.result.spans[first:]
            return None, end
        return inner.values, end


class Array(Kind):
    """Elements one after another, or `stride` bytes apart. `compact` drops the invalid ones."""

    def __init__(
        self,
        count: Expression | None,
        element: Kind,
        stride: Expression | None = None,
        compact: bool = False,
    ) -> None:
        self.count, self.element, self.stride, self.compact = count, element, stride, compact

    def read(self, scope: Scope, at: int, path: Path) -> tuple[Any, int]:
        count = max(scope.limit - at, 0) if self.count is REST else scope.value(self.count)
        stride = None if self.stride is None else scope.value(self.stride)
        values: list[Any] = []
        for index in range(count):
            if scope.result.obstacle or (self.count is REST and at >= scope.limit):
                break
            value, end = self.element.read(scope.inner(at, stride, index), at, (*path, index))
            at = end if stride is None else at + stride
            if value is ABSENT:
                return values or ABSENT, max(at, scope.limit)
            if stride is not None:
                _account_for(scope, at - stride, at)
            if value is not None or not self.compact:
                values.append(value)
        return values if at <= scope.limit or values else ABSENT, at


def ring_order(capacity: int, valid: int, last: int) -> list[int]:
    """The places of a circular list's valid entries, oldest first."""
    if valid and (valid > capacity or last >= capacity):
        raise Unknown("its list's pointers lie outside the list")
    return [(last - age) % capacity for age in reversed(range(valid))]


class Ring(Kind):
    """A circular list. Its value is the valid entries, oldest first."""

    def __init__(
        self,
        capacity: Expression,
        stride: Expression,
        entry: Kind,
        valid: Expression = "valid_entries",
        last: Expression = "last_entry",
    ) -> None:
        self.capacity, self.stride, self.entry = capacity, stride, entry
        self.valid, self.last = valid, last

    def read(self, scope: Scope, at: int, path: Path) -> tuple[Any, int]:
        capacity, stride = scope.value(self.capacity), scope.value(self.stride)
        entries = []
        for index in ring_order(capacity, scope.value(self.valid), scope.value(self.last)):
            start = at + index * stride
            entry, _ = self.entry.read(scope.inner(start, stride, index), start, (*path, index))
            if entry is not ABSENT and entry is not None:
                entries.append(entry)
        _account_for(scope, at, at + capacity * stride)
        return entries, at + capacity * stride


class Shown(Kind):
    """A kind whose value passes through `view(value, scope)`."""

    def __init__(self, kind: Kind, view: Callable[[Any, Scope], Any]) -> None:
        self.kind, self.view = kind, view

    def read(self, scope: Scope, at: int, path: Path) -> tuple[Any, int]:
        value, end = self.kind.read(scope, at, path)
        return value if value is ABSENT or value is None else self.view(value, scope), end


class Inline(Part):
    """A kind whose fields join those of the record around it."""

    def __init__(self, offset: Expression | None, kind: Kind) -> None:
        self.offset, self.kind = offset, kind

    def place(self, scope: Scope, base: int, path: Path) -> None:
        value, end = self.kind.read(scope, _position(scope, base, self.offset), path)
        scope.end = max(scope.end, end)
        if isinstance(value, dict):
            scope.values.update(value)


class Private(Kind):
    """What tells whose meter this is, or may hold anything. A dump masks it."""

    secrecy = Secrecy.PRIVATE

    def __init__(self, kind: Kind) -> None:
        self.kind = kind

    def read(self, scope: Scope, at: int, path: Path) -> tuple[Any, int]:
        first = len(scope.result.spans)
        try:
            return self.kind.read(scope, at, path)
        finally:
            for span in scope.result.spans[first:]:
                span.secrecy = self.secrecy


class Key(Private):
    """A key or a password. Not even `mep table` shows it."""

    secrecy = Secrecy.KEY

    def read(self, scope: Scope, at: int, path: Path) -> tuple[Any, int]:
        value, end = super().read(scope, at, path)
        if value is ABSENT and at < scope.limit:  # the bytes end inside it
            scope.result.spans.append(Span(path, at, scope.limit, -1, secrecy=self.secrecy))
        return value if value is ABSENT else "(hidden)", end


class Table:
    """`harmless` says that even the bytes which no row explains can tell nobody's identity.

    No log is harmless: its unused entries hold whatever that memory held before.

    A table ends with its last row. One whose rows use `REST`, or depend on its own contents, must
    give its `size`, which may refer to the fields in its first `head` bytes. A full read is tried
    first if that size fits a frame, unless `full_read` says always or never.
    """

    def __init__(
        self,
        name: str,
        title: str,
        *rows: Row,
        size: Expression | None = None,
        head: int = 0,
        full_read: bool | None = None,
        harmless: bool = False,
        holds_keys: bool = False,
    ) -> None:
        self.name, self.title, self.rows = name, title, rows
        self.number = table_number(name)
        self.harmless, self.holds_keys = harmless, holds_keys
        self.size, self.head, self.full_read = size, head, full_read

    def measure(self, head: bytes, meter: Surroundings) -> int:
        """The size that the meter's dimensions and firmware give the table. Raises `Unknown`."""
        result = Decoded(bytes(LARGEST_TABLE) if self.size is None else head)
        scope = Scope(meter, result, len(result.data), values=result.fields, measuring=True)
        if result.data:
            _place(self.rows, scope, 0, ())
        if self.size is None and result.obstacle:
            raise Unknown(result.obstacle)
        size: int = scope.end if self.size is None else scope.value(self.size)
        if size >= LARGEST_TABLE:
            raise Unknown("its dimensions make it larger than a table can be")
        return size

    def decode(self, data: bytes, meter: Surroundings) -> Decoded:
        result = Decoded(data)
        _place(self.rows, Scope(meter, result, len(data), values=result.fields), 0, ())
        if result.reach >= len(data):
            result.obstacle = None  # a short table has merely ended
        else:
            rest = data[result.reach :]
            shown = "(hidden)" if self.holds_keys else rest.hex()
            result.fields["undecoded"] = {"offset": result.reach, "hex": shown}
        return result

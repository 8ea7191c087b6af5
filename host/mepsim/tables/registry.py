"""Which tables exist, who may read and write each, and what follows a write."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field

from mepsim.protocol import Access, Result
from mepsim.session import Session

Refresh = Callable[[bytearray, Session], None]
WriteHook = Callable[[Session, int, bytes], None]  # the writer, the offset, the bytes stored
Writer = Callable[[Session, Access, int, bytes], Result]


@dataclass
class Table:
    data: bytearray = field(default_factory=bytearray, repr=False)
    write: Access = Access.NOBODY
    read: Access = Access.BASIC
    refresh: Refresh | None = None  # brings the fields that the meter owns up to date
    writer: Writer | None = None  # takes each permitted write, in place of plain storing
    admits: Callable[[Session], bool] | None = None  # false while the table is closed to a port

    @classmethod
    def live(
        cls, render: Callable[[], bytes | bytearray], write: Access = Access.NOBODY
    ) -> "Table":
        """A table that is made afresh for each read."""

        def refresh(data: bytearray, _: Session) -> None:
            data[:] = render()

        return cls(write=write, refresh=refresh)

    def amended(self, amend: Callable[[bytearray], None]) -> "Table":
        """A read-only table that serves a copy of this one, changed by `amend`."""

        def refresh(data: bytearray, session: Session) -> None:
            if self.refresh:
                self.refresh(self.data, session)
            data[:] = self.data
            amend(data)

        return Table(read=self.read, refresh=refresh)


class Registry:
    """Tables by their number on the wire. A pin overrides a table's contents or its absence."""

    def __init__(self) -> None:
        self.defined: dict[int, Table] = {}
        self.missing: Collection[int] = ()
        self.pinned: dict[int, bytes | None] = {}
        self.on_write: defaultdict[int, list[WriteHook]] = defaultdict(list)

    def __contains__(self, number: object) -> bool:
        if isinstance(number, int) and number in self.pinned:
            return self.pinned[number] is not None
        return number in self.defined and number not in self.missing

    def __iter__(self) -> Iterator[int]:
        return (number for number in sorted({*self.defined, *self.pinned}) if number in self)

    def __getitem__(self, number: int) -> Table:
        if number not in self:
            raise KeyError(f"the meter has no table {number}")
        return self.defined.get(number) or Table()

    def __setitem__(self, number: int, table: Table) -> None:
        self.defined[number] = table

    def contents(self, number: int, session: Session) -> bytes:
        return bytes(self.current(number, session))

    def current(self, number: int, session: Session) -> bytes | bytearray:
        """The contents without a copy, for a caller that neither keeps nor changes them."""
        table = self[number]
        if (pinned := self.pinned.get(number)) is not None:
            return pinned
        if table.refresh:
            table.refresh(table.data, session)
        return table.data

    def store(self, number: int, session: Session, offset: int, data: bytes) -> None:
        """Write within a table's bounds. A pinned table goes on serving its pin."""
        if number not in self.pinned:
            self[number].data[offset : offset + len(data)] = data
        for hook in self.on_write[number]:
            hook(session, offset, data)

"""Reads and writes (ANSI C12.18), whatever security they arrived under."""

from typing import Literal, NamedTuple

from mepsim.protocol import Access, Code, Result
from mepsim.session import Session
from mepsim.tables.registry import Registry

Overrun = Literal["pad", "cut", 0x04, 0x05]

TABLE_SIZE, OFFSET_SIZE, COUNT_SIZE = 2, 3, 2
READS = (Code.FULL_READ, Code.PARTIAL_READ)
WRITES = (Code.FULL_WRITE, Code.PARTIAL_WRITE)
PARTIAL = (Code.PARTIAL_READ, Code.PARTIAL_WRITE)
WHOLE_TABLE = 0xFFFF
PROCEDURE_TABLES = (7, 8)


class Command(NamedTuple):
    code: int
    table: int = 0
    offset: int = 0
    length: int = 0
    data: bytes = b""
    understood: bool = False


def parse(message: bytes) -> Command:
    code = message[0]
    offset_at = 1 + TABLE_SIZE
    count_at = offset_at + (OFFSET_SIZE if code in PARTIAL else 0)
    data_at = count_at + COUNT_SIZE
    if code not in READS + WRITES or len(message) < count_at:
        return Command(code)
    table = int.from_bytes(message[1:offset_at], "big")
    offset = int.from_bytes(message[offset_at:count_at], "big")
    if len(message) < data_at:  # the guide promises no error for a missing count
        return Command(code, table, offset, WHOLE_TABLE if code in READS else 0, understood=True)
    count = int.from_bytes(message[count_at:data_at], "big")
    return Command(code, table, offset, count, message[data_at:], understood=True)


class Service:
    def __init__(self, tables: Registry) -> None:
        self._tables = tables
        self.overrun: Overrun = "pad"
        self.offset_refusal: int | None = None
        self.read_only_refusal: int = Result.TABLE_NOT_POSSIBLE
        self.whole_procedure_tables = False

    def needs_whole(self, command: Command) -> bool:
        """Whether this is a partial access to BT07 or BT08, which ETSI 9.9 refuses."""
        partial = command.code in PARTIAL
        return self.whole_procedure_tables and partial and command.table in PROCEDURE_TABLES

    def execute(self, command: Command, session: Session, access: Access, room: int) -> bytes:
        """The reply to a command, in at most `room` bytes."""
        tables = self._tables
        if not command.understood:
            return bytes([Result.UNRECOGNISED])
        if command.table not in tables or self.needs_whole(command):
            return bytes([Result.TABLE_NOT_POSSIBLE])
        table = tables[command.table]
        if command.code in WRITES and table.write == Access.NOBODY:
            return bytes([self.read_only_refusal])
        if access < (table.read if command.code in READS else table.write):
            return bytes([Result.NO_PERMISSION])
        if table.admits and not table.admits(session):
            return bytes([Result.NOT_POSSIBLE])
        if command.code in WRITES:
            return bytes([_write(command, tables, session, access)])
        contents = tables.current(command.table, session)
        if self.offset_refusal and command.code in PARTIAL and command.offset >= len(contents):
            return bytes([self.offset_refusal])
        reply = _read(command, contents, self.overrun)
        return reply if len(reply) <= room else bytes([Result.NOT_POSSIBLE])


def _read(command: Command, contents: bytes | bytearray, overrun: Overrun) -> bytes:
    end = command.offset + command.length
    data = contents[command.offset : end]
    if command.code in PARTIAL and end > len(contents):
        if isinstance(overrun, int):
            return bytes([overrun])
        if overrun == "pad":  # ETSI 9.5.1, which makes no exception for an offset past the end
            data = data.ljust(command.length, b"\0")
    return bytes([Result.OK]) + len(data).to_bytes(COUNT_SIZE, "big") + data


def _write(command: Command, tables: Registry, session: Session, access: Access) -> Result:
    space = len(tables.current(command.table, session)) - command.offset
    if len(command.data) < command.length:
        return Result.NOT_POSSIBLE
    if space <= 0:
        return Result.TABLE_NOT_POSSIBLE
    data = command.data[: min(command.length, space)]
    if (writer := tables[command.table].writer) and command.table not in tables.pinned:
        return writer(session, access, command.offset, data)
    tables.store(command.table, session, command.offset, data)
    return Result.OK

"""Transactions: requests in ET52, responses in ET53, and EP61's lock on both."""

import struct

from mepsim import service
from mepsim.peripheral.procedures import Call, Outcome, Procedures
from mepsim.power import Power
from mepsim.protocol import Access, Result, et
from mepsim.session import Session
from mepsim.tables.fields import uint16
from mepsim.tables.ports import TRANSACTION_RESPONSE_SIZE
from mepsim.tables.registry import Registry
from mepsim.timers import Timers

HEADER = struct.Struct("<HBH")  # size, type, number
NUMBER_SIZE = LENGTH_SIZE = 2
FRAMING = HEADER.size + NUMBER_SIZE
REQUESTS, RESPONSES, PARTIAL_RESPONSES = 0, 1, 2
LOCK_TIMEOUT = 10.0


class Transactions:
    def __init__(
        self,
        timers: Timers,
        power: Power,
        tables: Registry,
        serving: service.Service,
        procedures: Procedures,
    ) -> None:
        self._timers = timers
        self._power = power
        self._tables = tables
        self._service = serving
        self._procedures = procedures
        self._latest = b""  # the whole of the last transaction that ran
        self._unfinished: tuple[Session, Access] | None = None
        self.interruption: float | None = None
        self.to_drop = 0
        self.holder = 0
        self.executed = 0

    # The lock

    def lock(self, port: int) -> None:
        """Give the lock to a port, or with 0 release it."""
        self.holder = port
        self._timers.cancel("lock")
        if port:
            self._timers.set("lock", LOCK_TIMEOUT, lambda: self.lock(0))

    def admits(self, session: Session) -> bool:
        return self.holder in (0, session.port)

    def ep61(self, call: Call) -> Outcome:
        """MEP Transaction Lock Control."""
        if not call.parameters or call.parameters[0] > 1:
            return Outcome.INVALID_PARAMETER
        if self.holder not in (0, call.port):
            return Outcome.CONFLICT
        self.lock(call.port if call.parameters[0] else 0)
        return Outcome.COMPLETED

    # Running

    def write(self, session: Session, access: Access, offset: int, data: bytes) -> Result:
        """A write to ET52. The one that brings a transaction's last byte starts it."""
        table = self._tables.defined[et(52)].data
        self._tables.store(et(52), session, offset, data)
        size, kind, number = HEADER.unpack_from(table)
        transaction = bytes(table[:size])
        ends_here = FRAMING <= size <= len(table) and offset < size <= offset + len(data)
        if not ends_here or kind != REQUESTS or not transaction.endswith(uint16(number)):
            return Result.OK
        if transaction == self._latest:
            return Result.OK
        if self.to_drop > 0:
            self.to_drop -= 1
            return Result.OK

        self._latest = transaction
        response = self._run(session, access)
        if self.interruption is None:
            self._publish(response)
        else:
            seconds, self.interruption = self.interruption, None
            self._unfinished = session, access
            self._power.cut(seconds)
        return Result.OK

    def lose_power(self) -> None:
        self.lock(0)

    def power_up(self) -> None:
        if unfinished := self._unfinished:
            self._unfinished = None
            self._publish(self._run(*unfinished))

    def _publish(self, response: bytes) -> None:
        self._tables.defined[et(53)].data[: len(response)] = response

    def _run(self, session: Session, access: Access) -> bytes:
        self.executed += 1
        _, _, number = HEADER.unpack_from(self._latest)
        requests, responses = self._latest[HEADER.size : -NUMBER_SIZE], b""
        while requests:
            end = LENGTH_SIZE + int.from_bytes(requests[:LENGTH_SIZE], "little")
            room = TRANSACTION_RESPONSE_SIZE - FRAMING - len(responses) - LENGTH_SIZE
            if not LENGTH_SIZE < end <= len(requests) or room < 1:
                break
            reply = self._step(service.parse(requests[LENGTH_SIZE:end]), session, access)
            if len(reply) > room:
                break
            responses += uint16(len(reply)) + reply
            requests = requests[end:]
        kind = PARTIAL_RESPONSES if requests else RESPONSES
        return HEADER.pack(FRAMING + len(responses), kind, number) + responses + uint16(number)

    def _step(self, command: service.Command, session: Session, access: Access) -> bytes:
        if command.code in service.WRITES and command.table in self._tables:
            if command.table == et(52) or len(command.data) < command.length:
                return bytes([Result.NOT_POSSIBLE])
            if command.table == 7 and not self._service.needs_whole(command):
                # BT07's size is no limit here
                written = session.port, access, command.offset, command.data[: command.length]
                return bytes([self._procedures.call(*written, in_transaction=True)])
        return self._service.execute(command, session, access, service.WHOLE_TABLE)

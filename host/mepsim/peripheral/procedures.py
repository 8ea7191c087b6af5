"""Procedures: called through BT07, and answered in BT08, ET59 or ET85."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import IntEnum
from typing import NamedTuple

from mepsim.peripheral.ports import Ports
from mepsim.peripheral.settings import ClientFlag
from mepsim.protocol import Access, Result, et
from mepsim.session import Session
from mepsim.tables.fields import uint16
from mepsim.tables.registry import Registry
from mepsim.timeline import Timeline

HEADER_SIZE = 3
NUMBER_MASK = 0x0FFF
RESPONSE_SIZE = 4 + 12
CALLS_KEPT = 10_000


class Outcome(IntEnum):
    """A response table's result code."""

    COMPLETED = 0
    NOT_COMPLETE = 1
    INVALID_PARAMETER = 2
    CONFLICT = 3
    BAD_TIMING = 4
    NOT_AUTHORISED = 5
    UNRECOGNISED = 6
    LIST_FULL = 7


@dataclass
class Call:
    """One call of a procedure. Its number is as on the wire: EP39's is `ep(39)`."""

    time: float
    port: int
    number: int
    psn: int
    parameters: bytes = field(repr=False)  # some procedures carry keys
    result: int = Outcome.NOT_COMPLETE
    access: Access = Access.BASIC
    in_transaction: bool = False
    response: bytes = field(default=b"", repr=False)  # a procedure may set this


class Procedure(NamedTuple):
    run: Callable[[Call], Outcome]
    access: Access = Access.BASIC
    available: Callable[[], bool] = lambda: True


class Procedures:
    """The registry of procedures, and the machinery around a call."""

    def __init__(self, timeline: Timeline, tables: Registry, ports: Ports) -> None:
        self._timeline = timeline
        self._tables = tables
        self._ports = ports
        self.delay = 0.0
        self.psn_shared = False
        self.calls: deque[Call] = deque(maxlen=CALLS_KEPT)
        self._defined: dict[int, Procedure] = {}
        self._latest: dict[int, Call] = {}  # by port, the newest last
        self._shown: dict[int, Call] = {}  # by response table

    def __setitem__(self, number: int, procedure: Procedure) -> None:
        self._defined[number] = procedure

    @property
    def numbers(self) -> list[int]:
        return [number for number, procedure in self._defined.items() if procedure.available()]

    def write(self, session: Session, access: Access, offset: int, data: bytes) -> Result:
        """A write to BT07 from the port."""
        result = self.call(session.port, access, offset, data)
        if result == Result.OK:
            self._tables.store(7, session, 0, data)
        return result

    def call(
        self, port: int, access: Access, offset: int, data: bytes, *, in_transaction: bool = False
    ) -> Result:
        """Run what was written to BT07, and return the result of the write."""
        if offset or len(data) < HEADER_SIZE or data[2] == self._last_psn(port):
            return Result.NOT_POSSIBLE
        number = int.from_bytes(data[:2], "little") & NUMBER_MASK
        call = Call(self._timeline.now, port, number, data[2], data[HEADER_SIZE:])
        call.access, call.in_transaction = access, in_transaction
        self._latest.pop(port, None)
        self._latest[port] = call
        table = self._response_table(port)

        procedure = self._defined.get(number)
        if procedure is None or not procedure.available():
            call.result = Outcome.UNRECOGNISED
        elif access < procedure.access:
            call.result = Outcome.NOT_AUTHORISED
        else:
            call.result = procedure.run(call)
            self.calls.append(call)
        delay = 0 if in_transaction else self.delay
        self._timeline.timers.set(
            ("answer", port), delay, lambda: self._shown.update({table: call})
        )
        return Result.OK

    def response(self, table: int) -> bytes:
        """A response table's contents. They follow a call whose result changes later."""
        call = self._shown.get(table)
        if call is None:
            return bytes(RESPONSE_SIZE)
        answer = uint16(call.number) + bytes([call.psn, call.result]) + call.response
        return answer[:RESPONSE_SIZE].ljust(RESPONSE_SIZE, b"\0")

    def lose_power(self) -> None:
        for port in self._latest:
            self._timeline.timers.cancel(("answer", port))
        self._latest.clear()
        self._shown.clear()

    def _last_psn(self, port: int) -> int | None:
        if self.psn_shared:
            port = next(reversed(self._latest), port)
        return self._latest[port].psn if port in self._latest else None

    def _response_table(self, port: int) -> int:
        if port == 2:
            return et(85)
        knows_the_flag = self._ports.profile.since(3, 30) or et(59) in self._tables
        asked = ClientFlag.ET59_RESPONSE in self._ports.settings(port).flags
        return et(59) if asked and knows_the_flag else 8

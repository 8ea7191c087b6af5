"""Calling a procedure so that it takes effect exactly once, whichever frames are lost.

A call writes BT07 with a procedure sequence number (PSN), and its answer appears in a response
table under that number. So after a lost frame we first look there, and only then send again.
"""

import asyncio
import struct

from . import messages
from .errors import BadTable, LineError, ProcedureFailed, Refused
from .tables.devices import BT07, RESPONSE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Awaitable, Callable

    from .meter import Meter

    Sender = Callable[[bytes], Awaitable[int]]  # delivers a write and returns its response code

COMPLETED = 0
NOT_YET_COMPLETE = 1
CONFLICT = 3
TIMING = 4
LIST_FULL = 7

_FIRST_PSN, _PSNS = 5, 5
_ANSWER_MS = 1200  # the guide allows an answer one second to appear
_PATIENCE_MS = 3000  # for one that we know to be owed
_COMPLETION_MS = 15_000
_POLL_MS = 100
_COMPLETION_POLL_MS = 1000
_MOST_SENDS = 8
_HEADER_SIZE = RESPONSE.span()[1]


class Call:
    """One intended effect. If running it ends in a LineError, run the same Call again."""

    def __init__(self, number: int, parameters: bytes = b"", answer_size: int = 0) -> None:
        if not 0 <= number <= 0xFFF:
            raise ValueError("a procedure number has 12 bits")
        self.number = number
        self.parameters = parameters
        self.answer_size = answer_size
        self.psn = 0
        self.sent_at: int | None = None  # set while the meter may have it
        self.accepted = False  # the meter has said that it has it
        self.result: int | None = None
        self.answer = b""

    def message(self) -> bytes:
        return messages.write(
            BT07, None, struct.pack("<HB", self.number, self.psn) + self.parameters
        )


class Procedures:
    def __init__(self, meter: "Meter") -> None:
        self._meter = meter
        self._clock = meter.link.clock
        self._lock = asyncio.Lock()
        self._table = 0
        self._resyncs = -1
        self._answered_psn = 0
        self._unsettled: Call | None = None
        # Before a restart we may have made a call whose answer has yet to appear.
        self._calm_at = meter.attached_at + _ANSWER_MS

    def forget(self) -> None:
        """Look again which table has the answers."""
        self._resyncs = -1

    async def run(self, call: Call, send: "Sender | None" = None) -> bytes:
        """The procedure's answer. Raises ProcedureFailed unless it completed."""
        async with self._lock:
            await self._prepare()
            earlier = self._unsettled
            if earlier and earlier is not call:  # our call will overwrite its answer
                await self._settle(earlier)
                earlier.sent_at = None  # and from here on, its PSN means nothing
            self._unsettled = call
            if call.result is None and (call.sent_at is not None or not call.accepted):
                await self._deliver(call, send or self._send)
            if call.result == NOT_YET_COMPLETE and call.sent_at is not None:
                await self._await_completion(call)
            self._unsettled = None
        if call.result != COMPLETED:
            raise ProcedureFailed(call.number, call.result)
        return call.answer

    async def _prepare(self) -> None:
        resyncs = self._meter.channel.resyncs
        if resyncs != self._resyncs:
            self._table = await (await self._meter.port()).response_table()
            await self._clock.sleep(max(self._calm_at - self._clock.now(), 0))
            await self._look(Call(0))
            self._resyncs = resyncs

    async def _deliver(self, call: Call, send: "Sender") -> None:
        failure: Exception = Refused("write BT07", messages.NOT_POSSIBLE)
        for _ in range(_MOST_SENDS):
            in_doubt = call.sent_at is not None
            if in_doubt:
                await self._settle(call)
                if call.result is not None or call.accepted:
                    return
            if not in_doubt or call.psn == self._answered_psn:
                self._renumber(call)
            try:
                code = await self._transmit(call, send)
            except LineError as error:
                failure = error
                continue
            if code == messages.OK:
                call.accepted = True
                await self._settle(call)
                return
            if code != messages.NOT_POSSIBLE:
                call.sent_at = None
                raise Refused("write BT07", code)
            if in_doubt:  # the PSN is taken: by our lost attempt, if an answer to it appears
                await self._settle(call, _PATIENCE_MS)
                if call.result is not None:
                    return
            call.sent_at = None
        raise failure

    async def _transmit(self, call: Call, send: "Sender") -> int:
        try:
            return await send(call.message())
        finally:
            call.sent_at = self._clock.now()

    async def _send(self, message: bytes) -> int:
        return await self._meter.client.send_write(BT07, message, attempts=1)

    def _renumber(self, call: Call) -> None:
        """The next PSN, but never the one last answered: that answer would pass for ours."""
        call.psn = call.psn or self._answered_psn
        while True:
            call.psn = _FIRST_PSN + (call.psn + 1 - _FIRST_PSN) % _PSNS
            if call.psn != self._answered_psn:
                return

    async def _settle(self, call: Call, wait_ms: int = _ANSWER_MS) -> None:
        """Look for the call's answer for as long as one may still appear."""
        if call.sent_at is None:
            return
        deadline = call.sent_at + (_PATIENCE_MS if call.accepted else wait_ms)
        while call.result is None:
            last_look = self._clock.now() >= deadline
            await self._look(call)
            if last_look:
                break
            if call.result is None:
                now = self._clock.now()  # the later it gets, the less often we look
                pause = min(_POLL_MS + (now - call.sent_at) // 2, deadline - now)
                await self._clock.sleep(max(pause, 0))

    async def _await_completion(self, call: Call) -> None:
        deadline = self._clock.now() + _COMPLETION_MS
        while call.result == NOT_YET_COMPLETE and self._clock.now() < deadline:
            await self._clock.sleep(_COMPLETION_POLL_MS)
            await self._look(call)

    async def _look(self, call: Call) -> None:
        data = await self._meter.client.read_full(self._table)  # ETSI allows no partial read
        if len(data) < _HEADER_SIZE:
            raise BadTable("the procedure response table is too short")
        response = RESPONSE.decode(data)
        self._answered_psn = response["sequence"]
        if call.psn and (response["procedure"], response["sequence"]) == (call.number, call.psn):
            call.result, call.answer = response["result"], data[_HEADER_SIZE:][: call.answer_size]

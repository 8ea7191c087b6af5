"""Several requests that the meter runs in one go, through ET52 and ET53."""

import asyncio
import struct

from .errors import MepError, ProcedureFailed, TooLarge, TransactionFailed, WearLimit
from .procedures import CONFLICT
from .tables.devices import ET52, ET53
from .tables.layout import EXTENDED

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .client import Client
    from .meter import Meter

EP61 = EXTENDED + 61
_LOCK, _UNLOCK = b"\1", b"\0"
_LOCK_WAIT_MS = 12_000  # the meter breaks the other port's lock after 10 s
_LOCK_POLL_MS = 500

_HEAD = "<HBH"  # size, type, transaction number
_HEAD_SIZE = 5
_WORD = 2  # a record's length, and the closing transaction number
_REQUESTS, _RESPONSES = 0, 1
_RESPONSE_MS = 1200
_ATTEMPTS = 3


def encode(number: int, requests: "list[bytes]") -> bytes:
    records = b"".join([struct.pack("<H", len(request)) + request for request in requests])
    size = _HEAD_SIZE + len(records) + _WORD
    return struct.pack(_HEAD, size, _REQUESTS, number) + records + struct.pack("<H", number)


def decode(number: int, data: bytes) -> "list[bytes]":
    """The replies in a whole ET53."""
    closing = struct.pack("<H", number)
    if data[:_HEAD_SIZE] != struct.pack(_HEAD, len(data), _RESPONSES, number):
        raise TransactionFailed("the meter answered only part of the transaction")
    replies = []
    at = _HEAD_SIZE
    while at + 2 * _WORD < len(data):
        end = at + _WORD + struct.unpack_from("<H", data, at)[0]
        replies.append(data[at + _WORD : end])
        at = end
    if data[at:] != closing or not all(replies):
        raise TransactionFailed("ET53 changed while it was being read")
    return replies


async def _head(client: "Client") -> "tuple[int, int]":
    """The size and number of the response in ET53."""
    data = await client.read(ET53, 0, _HEAD_SIZE)
    size, _, number = struct.unpack(_HEAD, data + bytes(_HEAD_SIZE - len(data)))
    return size, number


async def execute(client: "Client", number: int, requests: "list[bytes]") -> "list[bytes] | None":
    """One transaction. None if no response forms.

    Lost frames are simply repeated: the meter never runs the same number and contents twice.
    """
    clock = client.link.clock
    await client.write(ET52, encode(number, requests), 0)
    deadline = clock.now() + _RESPONSE_MS
    while True:
        last_look = clock.now() >= deadline
        size, answered = await _head(client)
        if answered == number:
            return decode(number, await client.read(ET53, 0, size))
        if last_look:
            return None


class Transactions:
    """`async with` gives sole use of ET52 and ET53, against our own tasks and the other port."""

    def __init__(self, meter: "Meter") -> None:
        self._meter = meter
        self._lock = asyncio.Lock()
        self._locked_in_meter = False

    async def __aenter__(self) -> "Transactions":
        await self._lock.acquire()
        try:
            if (await self._meter.port()).shared:
                await self._lock_in_meter()
        except BaseException:
            await self.__aexit__()
            raise
        return self

    async def __aexit__(self, *_: object) -> None:
        try:
            if self._locked_in_meter:
                self._locked_in_meter = False
                await self._meter.call(EP61, _UNLOCK)
        except MepError:
            pass  # the meter unlocks by itself within 10 s, and the outcome so far stands
        finally:
            self._lock.release()

    async def room(self, requests: int = 1) -> int:
        """How many bytes that many requests may take together."""
        size: int = (await self._meter.port()).limits["transaction_request_size"]
        return size - _HEAD_SIZE - _WORD - _WORD * requests

    async def run(self, requests: "list[bytes]") -> "list[bytes]":
        """The replies, each starting with its response code."""
        if not (requests and all(requests)):
            raise ValueError("a transaction needs requests, none of them empty")
        size, room = sum(map(len, requests)), await self.room(len(requests))
        if size > room:
            raise TooLarge(f"the transaction has {size} bytes of requests, and {room} fit")

        client = self._meter.client
        number = (await _head(client))[1]
        for _ in range(_ATTEMPTS):
            number = await self._next_number(number, len(encode(0, requests)))
            replies = await execute(client, number, requests)
            if replies is None:
                continue
            if len(replies) != len(requests):
                raise TransactionFailed("the meter's responses do not match the requests")
            return replies
        raise TransactionFailed("the meter forms no response to the transaction")

    async def send(self, message: bytes) -> int:
        """One write that is too long to go by itself. Returns its response code."""
        return (await self.run([message]))[0][0]

    async def _next_number(self, last: int, size: int) -> int:
        frames = -(-size // (await self._meter.channel.open()).max_write)
        wait = self._meter.write_budget.wait_ms(frames)
        if wait:  # better none than half
            raise WearLimit(wait)
        number = last % 0xFFFF + 1
        if frames > 1:
            # The meter starts as soon as both numbers match, so old bytes must not look like ours.
            leftover = await self._meter.client.read(ET52, size - _WORD, _WORD)
            if leftover == struct.pack("<H", number):
                number = number % 0xFFFF + 1
        return number

    async def _lock_in_meter(self) -> None:
        clock = self._meter.link.clock
        deadline = clock.now() + _LOCK_WAIT_MS
        while True:
            self._locked_in_meter = True  # even a call that seems to fail may have got through
            try:
                await self._meter.call(EP61, _LOCK)
                return
            except ProcedureFailed as failure:
                self._locked_in_meter = failure.result is None
                if failure.result != CONFLICT or clock.now() > deadline:
                    raise
            await clock.sleep(_LOCK_POLL_MS)

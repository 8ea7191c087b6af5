"""Serving the on-demand requests in ET15, a queue shared with M-Bus and the other port."""

import struct

from ..errors import BadTable, ProcedureFailed, TooLarge, TransactionFailed, WearLimit
from ..procedures import CONFLICT, LIST_FULL, TIMING
from ..tables.devices import ET15, ET15_ENTRY, ET15_HEADER_SIZE
from .handlers import HandlerFailed, Handlers
from .posts import COMPLETE_REQUEST, ON_DEMAND, SWITCHOVER_FAILED, SWITCHOVER_SUCCEEDED, Post

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..meter import Meter

BILLING_READ = 2
WRITE_DATA = 4
DOWNLOAD_START = 7
DOWNLOAD_PACKET = 8
DOWNLOAD_SWITCHOVER = 9

SUCCEEDED = 1
FAILED = 3

_UNSEEN_MS = 2000  # how long a request may have waited before we saw it
_FINISHING_MS = 3000  # kept back from a handler for the post and the completion
_STALE_MS = 500  # after this long, check that a request still stands before posting for it
_RETRY_MS = 500


class Request:
    """What we have done about an entry so far, so that an error repeats none of it."""

    def __init__(self, index: int, entry: "dict[str, int]", deadline: int, margin_ms: int) -> None:
        self.index = index
        self.entry = entry
        self.deadline = deadline
        self.give_up_at = deadline - margin_ms  # leaves time to say that it failed
        self.outcome: int | None = None
        self.post: Post | None = None
        self.completion: Post | None = None


class Requests:
    def __init__(self, meter: "Meter", handlers: Handlers) -> None:
        self.meter = meter
        self.handlers = handlers
        self.timeout_ms = 30_000
        self._clock = meter.link.clock
        self._known: dict[tuple[int, int], Request] = {}
        self._looked_at = 0

    async def serve(self, handle: int, late_ms: int = 0) -> bool:
        """Serve the oldest request if it is ours. True if it was.

        `late_ms` is how long alerts have gone unheeded, which a new request's time is short of.
        """
        request = await self._oldest(handle, late_ms)
        if request is None or self._clock.now() >= request.deadline:
            return False
        if request.outcome is None:
            request.outcome = await self._handle(request)
        if request.post:
            await self._post(request, request.post, handle)
        if request.outcome is None or self._clock.now() >= request.deadline:
            return False
        request.completion = request.completion or self._completion(request)
        try:
            await request.completion.send(self.meter)
        except ProcedureFailed as failure:
            if failure.result != CONFLICT:  # which means that the meter has given up on it
                raise
        self._known.pop((request.index, request.entry["transaction"]), None)
        return True

    def _completion(self, request: Request) -> Post:
        if request.entry["type"] == DOWNLOAD_SWITCHOVER and self.handlers.has("update_switchover"):
            return Post(SWITCHOVER_SUCCEEDED if request.outcome == SUCCEEDED else SWITCHOVER_FAILED)
        number = struct.pack("<H", request.entry["transaction"])
        return Post(COMPLETE_REQUEST, number, request.outcome)

    async def _oldest(self, handle: int, late_ms: int = 0) -> "Request | None":
        """Note when we first saw each of our entries, and return the one at the head, if any."""
        limits = (await self.meter.port()).limits
        count, size = limits["request_queue_size"], limits["request_entry_size"]
        data = await self.meter.client.read(ET15.table, 0, ET15_HEADER_SIZE + count * size)
        if len(data) < ET15_HEADER_SIZE + count * size or size < ET15_ENTRY.span()[1]:
            raise BadTable("ET15 does not have the dimensions that ET11 gives")
        head = ET15.decode(data)["read_pointer"]
        self._looked_at = now = self._clock.now()
        life = self.timeout_ms - late_ms - min(_UNSEEN_MS, self.timeout_ms // 4)

        known, oldest = {}, None
        for index in range(count):
            entry = ET15_ENTRY.decode(data[ET15_HEADER_SIZE + index * size :])
            if entry["handle"] == handle and entry["type"] and not entry["result"]:
                key = index, entry["transaction"]
                known[key] = self._known.get(key) or Request(
                    index, entry, now + life, min(_FINISHING_MS, life // 2)
                )
                if index == head:
                    oldest = known[key]
        self._known = known
        return oldest

    async def _handle(self, request: Request) -> "int | None":
        """The outcome, or None if the handler is to be asked again."""
        kind = request.entry["type"]
        data = await self._written(request) if kind in (WRITE_DATA, DOWNLOAD_PACKET) else b""
        within = max(request.give_up_at - self._clock.now(), _RETRY_MS)
        try:
            if kind == BILLING_READ:
                request.post = await self.handlers.ask("billing_read", ON_DEMAND, within)
            elif kind == WRITE_DATA:
                await self.handlers.call("data_written", data, within_ms=within)
            elif kind == DOWNLOAD_START:
                await self.handlers.call("update_started", within_ms=within)
            elif kind == DOWNLOAD_PACKET and len(data) > 2:
                number = data[0] | data[1] << 8
                await self.handlers.call("update_packet", number, data[2:], within_ms=within)
            elif kind == DOWNLOAD_SWITCHOVER:
                runs = await self.handlers.call("update_switchover", within_ms=within)
                return None if runs is None else SUCCEEDED if runs else FAILED
            else:
                return FAILED
        except HandlerFailed:
            return FAILED
        return SUCCEEDED

    async def _written(self, request: Request) -> bytes:
        """Each entry has a message of its own. Packets share the multicast message after those."""
        limits = (await self.meter.port()).limits
        count, size = limits["request_queue_size"], limits["write_entry_size"]
        offset = ET15_HEADER_SIZE + count * limits["request_entry_size"] + request.index * size
        if request.entry["type"] == DOWNLOAD_PACKET:
            offset, size = offset + (count - request.index) * size, limits["multicast_size"]
        data = await self.meter.client.read(ET15.table, offset, size)
        if not data or data[0] >= len(data):
            raise BadTable("ET15 holds a message that is longer than its entry")
        return data[1 : 1 + data[0]]

    async def _post(self, request: Request, post: Post, handle: int) -> None:
        pause = _RETRY_MS
        while self._clock.now() < request.deadline:
            stale = self._clock.now() - self._looked_at > _STALE_MS
            if stale and await self._oldest(handle) is not request:
                request.deadline = 0
                return
            try:
                await post.send(self.meter)
                break
            except (TooLarge, WearLimit, TransactionFailed) as error:
                problem = str(error)
            except ProcedureFailed as failure:
                # The head end has yet to collect our last data, or to make room.
                passing = failure.result in (TIMING, LIST_FULL, None)
                left = request.give_up_at - self._clock.now()
                if passing and left > 0:
                    await self._clock.sleep(min(pause, left))
                    pause *= 2
                    continue
                problem = str(failure)
            self.handlers.report(f"a billing read failed: {problem}")
            request.outcome = FAILED
            break
        request.post = None

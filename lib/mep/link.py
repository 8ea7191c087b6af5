"""One request and its reply on the wire: pacing, timeouts, alerts and fault counters."""

import asyncio

from .errors import LineError, PortError
from .framing import ALERT_SIZE, LENGTH_SIZE, MAX_BODY, MOST_ALERT_ZEROS, Reception, frame
from .runtime import Clock, shallow

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from .streams import Stream

    Verifier = Callable[[bytes], bytes | None]

REPLY_TIMEOUT_MS = 500  # from the request's last byte on the wire to the reply's length
REQUEST_SPACING_MS = 100  # the meter serves no more than one request in this time
ALERT_HOLD_OFF_MS = 1000  # the meter sends no alert for this long after a request
QUIET_MS = 100  # a reply that pauses this long has ended: its own pauses are 25 ms
_ALERT_MS = 20  # for an alert to start and arrive
_LISTEN_MS = 50
_BITS_PER_BYTE = 10
_MOST_BYTES = 3 * (LENGTH_SIZE + MAX_BODY)  # an echo, a late reply and the reply

COUNTERS = (
    "requests replies retries resyncs refused alerts stray_bytes no_reply cut_short bad_digest"
    " key_rejected noise echo endless_zeros port_error no_tls session_lost"
)


class Link:
    """The serial line. It moves frames, and leaves it to the caller to say which are authentic."""

    def __init__(self, stream: "Stream", clock: Clock, baud: int = 9600) -> None:
        self.stream = stream
        self.clock = clock
        self.baud = baud
        self.counters = dict.fromkeys(COUNTERS.split(), 0)
        self.alerted = False  # set by an alert, and cleared by whoever serves it
        self.sent_at = clock.now() - ALERT_HOLD_OFF_MS  # when the last request left the wire
        self._alert_window_at = clock.now()
        self.reception = Reception(b"")  # what arrived after the last request
        self._request_ms = 0
        self._odd_zero = 0
        self._lock = asyncio.Lock()

    def wire_ms(self, size: int) -> int:
        """How long `size` bytes take to send, rounded up."""
        return -(-size * _BITS_PER_BYTE * 1000 // self.baud)

    def alert_window_at(self) -> int:
        """The last time that the line had been quiet for long enough to carry an alert."""
        now = self.clock.now()
        return now if now - self.sent_at > ALERT_HOLD_OFF_MS + _ALERT_MS else self._alert_window_at

    async def exchange(self, body: bytes, verify: "Verifier") -> "bytes | None":
        """Send one request, and return what `verify` makes of the first reply that it accepts.

        `verify` turns a frame down by raising a LineError.
        """
        async with self._lock:
            try:
                await self._send(body)
                reply = await shallow(self._receive(verify))
            except LineError as error:
                self.counters[error.kind] = self.counters.get(error.kind, 0) + 1
                raise
            self.counters["replies"] += 1
            return reply

    async def listen(self, until: int) -> bool:
        """Wait for an alert until the clock reads `until`. Other tasks may use the line."""
        while not self.alerted:
            left = until - self.clock.now()
            if left <= 0:
                break
            await self.clock.sleep(min(left, _LISTEN_MS))
            async with self._lock:
                self._absorb(await self.stream.read(0))
        return self.alerted

    async def flush(self) -> None:
        """Discard input until the line falls quiet, or proves that it never will."""
        async with self._lock:
            try:
                await self._drain()
            except PortError:
                self.counters[PortError.kind] += 1

    async def _send(self, body: bytes) -> None:
        request = frame(body)
        duration = self.wire_ms(len(request))
        # Both the starts and the ends of two requests keep their distance.
        earliest = self.sent_at + REQUEST_SPACING_MS + 1 - min(duration, self._request_ms)
        wait = earliest - self.clock.now()
        if wait > 0:
            await self.clock.sleep(wait)
        if self._absorb(await self.stream.read(0)):
            await self._drain()  # the meter is still answering a request that we gave up on

        self._alert_window_at = self.alert_window_at()
        self.reception = Reception(body)
        self.counters["requests"] += 1
        self.stream.write(request)
        self.sent_at = self.clock.now() + duration
        self._request_ms = duration

    async def _receive(self, verify: "Verifier") -> "bytes | None":
        reception = self.reception
        deadline = self.sent_at + REPLY_TIMEOUT_MS
        cut_off = deadline + self.wire_ms(_MOST_BYTES)  # for a line that never falls quiet
        rejection = None
        heard = False
        while len(reception.data) < _MOST_BYTES and self.clock.now() < cut_off:
            left = deadline - self.clock.now()
            unsettled = heard and reception.started()
            heard = await self._gather(self._quiet_ms() if unsettled else max(left, 0))
            if heard:
                bodies = self._whole_bodies()
            else:  # stray bytes may have hidden where the reply starts
                bodies = reception.closing_bodies() if unsettled else []
            for body in bodies:
                try:
                    reply = verify(body)
                except LineError as error:
                    rejection = rejection or error
                    continue
                self._account(framed=heard)
                return reply
            # A frame that fails may be the late answer to an earlier request, so wait on.
            busy = heard and reception.started()
            if not busy and (self.clock.now() >= deadline or (rejection and rejection.answered)):
                break
        self._note_zeros(reception.zeros if reception.started() else len(reception.unclaimed()))
        raise rejection or reception.fault()

    async def _gather(self, timeout_ms: int) -> bool:
        """Add what arrives within the timeout to the reception."""
        reception = self.reception
        if reception.missing > 1:  # let other tasks run while the rest is on its way
            await self.clock.sleep(min(self.wire_ms(reception.missing - 1), QUIET_MS))
        chunk = await self.stream.read(timeout_ms)
        reception.data += chunk
        return bool(chunk)

    def _whole_bodies(self) -> "list[bytes]":
        bodies = []
        while body := self.reception.next_body():
            bodies.append(body)
        return bodies

    def _quiet_ms(self) -> int:
        return QUIET_MS + self.wire_ms(2)

    def _account(self, framed: bool) -> None:
        """Count what came with an accepted reply."""
        reception = self.reception
        self.counters["echo"] += reception.echoed
        self.counters["stray_bytes"] += max(reception.strays, not framed)
        self._note_zeros(reception.zeros)
        self.counters["stray_bytes"] += self._odd_zero
        self._odd_zero = 0
        if framed:
            self._absorb(reception.unclaimed())

    def _absorb(self, data: bytes) -> bool:
        """Take in bytes that belong to no exchange. True if they were more than alerts."""
        if any(data):
            self.counters["stray_bytes"] += len(data)
            self._odd_zero = 0
            return True
        self._note_zeros(len(data))
        return False

    def _note_zeros(self, zeros: int) -> None:
        alerts, self._odd_zero = divmod(self._odd_zero + zeros, ALERT_SIZE)
        if alerts and zeros <= MOST_ALERT_ZEROS:
            self.counters["alerts"] += alerts
            self.alerted = True

    async def _drain(self) -> None:
        deadline = self.clock.now() + REPLY_TIMEOUT_MS + self.wire_ms(MAX_BODY)
        while self.clock.now() < deadline:
            if not self._absorb(await self.stream.read(self._quiet_ms())):
                return
            await self.clock.sleep(1)

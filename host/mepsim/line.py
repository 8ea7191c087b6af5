"""The serial line between a client and a meter. It does no I/O: every call says the time."""

import math
from collections import Counter, deque
from collections.abc import Callable
from random import Random

from mepsim import clock, protocol
from mepsim.damage import add_noise, flip_bit, spoil_reply
from mepsim.faults import Faults
from mepsim.meter import Meter
from mepsim.session import SEQUENCE_WINDOW
from mepsim.wire import EPSILON, Inbound, Outbound, body_of, misread

Script = Callable[[str, int, bytes], bytes | None]

LATE_REPLY_DELAY = (0.55, 0.9)  # seconds
SEQUENCE_LEAP = (SEQUENCE_WINDOW + 1, 1000)
WEAK_ENABLE_BYTES = 64  # how much of a reply a weak ENABLE line lets through
RUBBISH_BYTES = (1, 80)
WAITING_REQUESTS = 8  # the meter loses any more than these
UNREAD_BYTES = 4096  # the client's UART loses any more than these


class Line:
    """Times are seconds on the meter's scale, and the line advances the meter as they pass.

    Attributes:
        script: called with "request" or "reply", the exchange's index from 0, and the whole
            frame. It returns the frame to deliver, or None to lose it.
        client_baud: gives the rate of the client's end, or None if it always suits the meter.
        exchanges: how many whole requests the client has sent towards the meter.
        damaged: how many of those drew a per-exchange fault.
    """

    def __init__(
        self,
        meter: Meter,
        *,
        port: int = 1,
        faults: Faults | None = None,
        seed: int = 0,
    ) -> None:
        self.meter = meter
        self.port = port
        self.faults = faults or Faults()
        self.script: Script | None = None
        self.client_baud: Callable[[], int | None] = lambda: None
        self.exchanges = 0
        self.damaged = 0
        self.enabled = True
        self.transceiver_powered = True
        self.now = meter.now

        self._session = meter.session(port)
        self._random = Random(f"line {seed}")
        self._baud = self._session.baud
        self._inbound = Inbound()
        self._outbound = Outbound(self._byte_time)
        self._waiting: deque[tuple[float, bytes, int]] = deque()  # arrival, request, rate
        self._unread = b""
        self._to_lose: Counter[str] = Counter()
        self._ready_at = self._alert_at = self._zeros_from = self._deaf_until = self.now

    @property
    def baud(self) -> int:
        """The meter's rate on this port. It changes only once all that was sent has gone."""
        return self._baud if self.now + EPSILON < self._outbound.free_at else self._session.baud

    @property
    def paced(self) -> bool:
        """Whether bytes take time to cross. Clear it where a real UART supplies that time."""
        return self._outbound.paced

    @paced.setter
    def paced(self, paced: bool) -> None:
        self._outbound.paced = paced

    # The client's end

    def write(self, now: float, data: bytes) -> None:
        """Start sending, at `now` or as soon as earlier bytes have gone."""
        self._run_to(now)
        if not data or not self._transceiver_works:
            return
        start = max(self.now, self._inbound.free_at)
        data = self._noisy(bytes(data))
        if (self.faults.echo or self.faults.echo_with_reply) and not self.faults.zeros:
            self._outbound.send(start, data)
        rate = self.client_baud() or self._baud
        byte_time = protocol.BITS_PER_BYTE / rate if self.paced else 0
        for request in self._inbound.send(start, data, byte_time):
            if len(self._waiting) < WAITING_REQUESTS:
                self._waiting.append((*request, rate))

    def read(self, now: float) -> bytes:
        """Every unread byte that has fully arrived."""
        self._run_to(now)
        data, self._unread = self._unread, b""
        return data

    def next_due(self, now: float, chunk: int = 1) -> float | None:
        """When `read` may next have something (`chunk` bytes, at most) or the meter may act."""
        self._run_to(now)
        if self._unread:
            return now
        due = min(
            self._outbound.due(chunk), self._request_due, self._alert_due, self.meter.next_due
        )
        if self._sends_zeros:
            due = min(due, self._zeros_from + chunk * self._byte_time)
        return None if due == math.inf else due

    def advance(self, now: float) -> None:
        """Let time pass, leaving what arrives unread."""
        self._run_to(now)

    def enable(self, now: float, on: bool) -> None:
        """Drive the ENABLE line. The meter ignores the port while it is off."""
        self._run_to(now)
        if on and not self.enabled:
            self.faults.stuck = False
        self.enabled = on
        if not on:
            self._interrupt()

    def power_transceiver(self, now: float, on: bool) -> None:
        """Switch the client's RS-232 transceiver. Nothing crosses while it is off."""
        self._run_to(now)
        if on and not self.transceiver_powered:
            self.faults.latched = False
        self.transceiver_powered = on
        if not on:
            self._interrupt()

    def lose(self, count: int = 1, kind: str = "reply") -> None:
        """Lose the next `count` frames of a kind, "request" or "reply"."""
        if kind not in ("request", "reply"):
            raise ValueError('the kind of frame must be "request" or "reply"')
        self._to_lose[kind] += count

    # The state of the line

    @property
    def _byte_time(self) -> float:
        return protocol.BITS_PER_BYTE / self._baud

    @property
    def _transceiver_works(self) -> bool:
        return self.transceiver_powered and not self.faults.latched

    @property
    def _sends_zeros(self) -> bool:
        return self.faults.zeros and self._transceiver_works

    @property
    def _connected(self) -> bool:
        faults, model = self.faults, self.meter.model
        if faults.silent or faults.zeros or faults.echo or faults.stuck:
            return False
        if faults.is_quiet(clock.local_time(model.profile, model.utc)):
            return False
        return self.enabled and self._transceiver_works and self.meter.powered

    @property
    def _request_due(self) -> float:
        return max(self._waiting[0][0], self._ready_at) if self._waiting else math.inf

    @property
    def _alert_due(self) -> float:
        return max(self._alert_at, self.now) if self.meter.alerting(self.port) else math.inf

    def _interrupt(self) -> None:
        self._inbound.reset()
        self._waiting.clear()
        self._outbound.clear()

    def _noisy(self, data: bytes) -> bytes:
        return add_noise(data, self.faults.noise, self._random)

    # The meter's end

    def _run_to(self, now: float) -> None:
        """Play out, in order, all that happens until `now`."""
        while self._waiting or self.meter.alerting(self.port):
            if (due := min(self._request_due, self._alert_due)) > now + EPSILON:
                break
            act = self._exchange if due == self._request_due else self._alert
            self._pass_time(due)
            act()
        self._pass_time(now)

    def _pass_time(self, now: float) -> None:
        if now > self.now:
            self.now = now
        self.meter.advance(self.now)
        arrived = self._outbound.take(self.now)
        if arrived and (rate := self.client_baud() or self._baud) != self._baud:
            arrived = misread(arrived, self._baud, rate, self._random)
        if self._baud != self.baud:
            self._baud = self.baud
            self._outbound.byte_time = self._byte_time
        if self._sends_zeros:
            count = int((self.now + EPSILON - self._zeros_from) / self._byte_time)
            self._zeros_from += count * self._byte_time
            arrived = bytes(min(count, UNREAD_BYTES))
        else:
            self._zeros_from = self.now
        if arrived:
            self._unread += arrived[: UNREAD_BYTES - len(self._unread)]

    def _alert(self) -> None:
        self._alert_at = self.now + protocol.ALERT_PERIOD
        if self._connected and self.meter.alerting(self.port):
            self._transmit(self.now, protocol.ALERT)

    def _exchange(self) -> None:
        _, frame, rate = self._waiting.popleft()
        index = self.exchanges
        self.exchanges += 1
        if not self._connected or rate != self._baud or self.now < self._deaf_until:
            return
        mishaps = self.faults.draw(self._random)
        self.damaged += bool(mishaps)

        request = self._scripted("request", index, frame)
        if request is None or "drop_request" in mishaps:
            return
        if "corrupt_request" in mishaps:
            request = flip_bit(request, self._random)
        if "sequence_jump" in mishaps:
            self._session.jump(self._random.randint(*SEQUENCE_LEAP))
        body = self._serve(request)
        reply = None if body is None else self._scripted("reply", index, protocol.framed(body))
        if reply is None:
            return
        delay = self._random.uniform(*LATE_REPLY_DELAY) if "late_reply" in mishaps else 0
        for piece in spoil_reply(reply, mishaps, self._random):
            self._transmit(self.now + delay, piece)

    def _serve(self, frame: bytes) -> bytes | None:
        body = body_of(frame)
        if body is None:
            return None
        self._ready_at = self.now + protocol.REQUEST_SPACING
        self._alert_at = self.now + protocol.ALERT_HOLD_OFF
        served = self.meter.requests
        last = served[-1] if served else None
        reply = self.meter.handle(body, self.port)
        if self.meter.profile.since(4, 60) or (served and served[-1] is not last):
            return reply
        return self._stumble(reply)

    def _stumble(self, refusal: bytes | None) -> bytes | None:
        """The guide does not say how firmware that is older than TLS takes its frames."""
        faults = self.faults
        self._deaf_until = self.now + faults.unknown_deafens
        if faults.unknown_rubbish:
            self._transmit(self.now, self._random.randbytes(self._random.randint(*RUBBISH_BYTES)))
        return None if faults.unknown_rubbish or faults.unknown_ignored else refusal

    def _scripted(self, kind: str, index: int, frame: bytes) -> bytes | None:
        if self._to_lose[kind] > 0:
            self._to_lose[kind] -= 1
            return None
        return self.script(kind, index, frame) if self.script else frame

    def _transmit(self, start: float, frame: bytes) -> None:
        frame = self._noisy(frame[:WEAK_ENABLE_BYTES] if self.faults.weak_enable else frame)
        for at in range(0, len(frame), protocol.SEGMENT_SIZE):
            self._outbound.send(start, frame[at : at + protocol.SEGMENT_SIZE])
            start = self._outbound.free_at + protocol.SEGMENT_PAUSE

"""The far end of the board's TCP connections, with the timers of a usual computer."""

import itertools

from rp2040py.external.cyw43.net import TCP_ACK, TCP_FIN, TCP_PSH, TCP_RST, TCP_SYN

_MSS, _MSS_UNLESS_TOLD = 1460, 536
_BUFFER = 65_535
_SYN_RETRY_S, _RETRY_S, _LONGEST_RETRY_S = 1, 0.25, 60
_MOST_SYN_RETRIES, _MOST_RETRIES = 6, 15
_WRAP = 2**32


class Tcp:
    """`listeners` has, for each open port, what to call with a new connection."""

    def __init__(self, send, timers):
        self.listeners = {}
        self._send = send
        self._timers = timers
        self._connections = {}
        self._ports = itertools.count(40_000)

    def connect(self, port, buffer=_BUFFER):
        connection = self._add((next(self._ports), port), buffer)
        connection.start()
        return connection

    def receive(self, segment):
        ports = segment.dst_port, segment.src_port
        known = self._connections.get(ports)
        calling = segment.flags & (TCP_SYN | TCP_ACK) == TCP_SYN
        if known and known.vanished:
            return
        if known and not known.ended and not (calling and known.established):
            known.receive(segment)
        elif calling and segment.dst_port in self.listeners:
            connection = self._add(ports, _BUFFER)
            self.listeners[segment.dst_port](connection)
            connection.start(segment)
        elif known and known.ended == "closed" and not calling:
            known.acknowledge()
        elif not segment.flags & TCP_RST:
            following = segment.seq + len(segment.payload) + calling
            self._send(*ports, segment.ack, following, TCP_RST | TCP_ACK, 0)

    def _add(self, ports, buffer):
        self._connections[ports] = Connection(self._send, self._timers, ports, buffer)
        return self._connections[ports]


class Connection:
    """`received` gathers what the board sends, and `on_change` is called at each piece of news.

    `finished` says that no more will come. `ended` is None, "closed", "reset" or "timed out".
    Our sequence numbers start at 0, the SYN's, so they count the bytes that were sent.
    """

    def __init__(self, send, timers, ports, buffer):
        self.received = bytearray()
        self.on_change = lambda: None
        self.established = self.finished = self.vanished = False
        self.ended = None
        self._send = send
        self._timers = timers
        self._ports = ports
        self._room = buffer
        self._reading = True
        self._expected = None  # the board's next sequence number
        self._outbox = bytearray()  # from the first byte that is not yet acknowledged
        self._acknowledged = self._next = 0
        self._fin_at = None
        self._window, self._mss = 0, _MSS_UNLESS_TOLD
        self._retries = 0
        self._alarm = None

    # What a program does

    def send(self, data):
        self._outbox += data
        self._push()

    def close(self):
        if self._fin_at is None:
            self._fin_at = max(1, self._acknowledged) + len(self._outbox)
            self._push()

    def reset(self):
        if not self.ended:
            self._emit(TCP_RST, self._next)
            self._end("reset")

    def stop_reading(self):
        """The buffer fills, and then the window stays shut."""
        self._reading = False

    def vanish(self):
        """Like a phone that is carried out of range: not another packet."""
        self.vanished = True
        self._stop_timer()

    # What the protocol does

    def start(self, their_syn=None):
        if their_syn:
            self._take_syn(their_syn)
        self._emit(TCP_SYN, 0, mss=_MSS)
        self._next = 1
        self._start_timer()

    def acknowledge(self):
        self._emit(0, self._next)

    def receive(self, segment):
        if segment.flags & TCP_RST:
            self._end("reset")
            return
        if segment.flags & TCP_SYN and self._expected is None:
            self._take_syn(segment)
        if self._expected is None or not segment.flags & TCP_ACK:
            return
        self._take_ack(segment)
        if segment.payload or segment.flags & (TCP_SYN | TCP_FIN) or segment.seq != self._expected:
            self._take_data(segment)
            self.acknowledge()
        self._push()
        if self.finished and self._fin_at is not None and self._acknowledged > self._fin_at:
            self._end("closed")
        else:
            self.on_change()

    def _take_syn(self, segment):
        self._expected = (segment.seq + 1) % _WRAP
        self._mss = min(_MSS, segment.mss or _MSS_UNLESS_TOLD)

    def _take_ack(self, segment):
        if segment.ack < self._acknowledged:
            return
        self._window = segment.window
        if segment.ack > self._acknowledged:
            del self._outbox[: segment.ack - max(1, self._acknowledged)]
            self._acknowledged, self._next = segment.ack, max(self._next, segment.ack)
            self.established = True
            self._retries = 0
            self._stop_timer()

    def _take_data(self, segment):
        seen = (self._expected - segment.seq) % _WRAP
        if self.finished or segment.flags & TCP_SYN or seen > len(segment.payload):
            return
        fresh = segment.payload[seen : seen + self._room]
        self.received += fresh
        self._room -= 0 if self._reading else len(fresh)
        self.finished = bool(segment.flags & TCP_FIN) and seen + len(fresh) == len(segment.payload)
        self._expected = (self._expected + len(fresh) + self.finished) % _WRAP

    def _push(self):
        if not self.established or self.ended or self.vanished:
            return
        while piece := self._next_piece():
            self._emit(TCP_PSH, self._next, piece)
            self._next += len(piece)
        if self._next == self._fin_at:
            self._emit(TCP_FIN, self._next)
            self._next += 1
        if not self._alarm and (self._outbox or self._next > self._acknowledged):
            self._start_timer()

    def _next_piece(self):
        in_flight = self._next - self._acknowledged
        piece = self._outbox[in_flight : in_flight + self._mss]
        if in_flight + len(piece) <= self._window:
            return piece
        return b"" if in_flight else piece[: self._window]

    def _retry(self):
        self._alarm = None
        self._retries += 1
        if self._retries > (_MOST_RETRIES if self.established else _MOST_SYN_RETRIES):
            self._end("timed out")
        elif not self.established:
            self.start()
        else:
            self._next = self._acknowledged
            if not self._window:  # a probe, in case the news of its opening was lost
                self._emit(0, self._next - 1)
            self._push()

    def _start_timer(self):
        wait = (_RETRY_S if self.established else _SYN_RETRY_S) * 2**self._retries
        self._alarm = self._timers.after(min(wait, _LONGEST_RETRY_S), self._retry)

    def _stop_timer(self):
        if self._alarm:
            self._alarm.cancel()
            self._alarm = None

    def _end(self, how):
        self.ended, self.finished = how, True
        self._stop_timer()
        self.on_change()

    def _emit(self, flags, sequence, data=b"", **options):
        flags |= 0 if self._expected is None else TCP_ACK
        numbers = sequence, self._expected or 0
        if not self.vanished:
            self._send(*self._ports, *numbers, flags, self._room, bytes(data), **options)

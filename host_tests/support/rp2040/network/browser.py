"""A browser, as far as the board can tell. h11 judges each answer."""

import gzip
import json
from ipaddress import IPv4Address

import h11

_PORT = 80
_TRIES = 3  # of the page, at what a busy board has refused
_IN_A_FILE = 336  # records of the stored history
_SMALL_BUFFER = 2048  # so that a client which does not read soon holds the board up


class Browser:
    """`get`, `post` and `open_page` run the board until they have their answer."""

    def __init__(self, host, timers, run_until):
        self.host = host
        self._timers = timers
        self._run_until = run_until

    def get(self, path, headers=None, within_s=30):
        return self.wait(self.start("GET", path, headers=headers), within_s)

    def post(self, path, body, headers=None, within_s=30):
        """`body` is bytes, or anything else to send as JSON."""
        body = body if isinstance(body, bytes) else json.dumps(body).encode()
        return self.wait(self.start("POST", path, body, headers), within_s)

    def open_page(self, within_s=30):
        return self.wait(self.start_page(), within_s)

    def start_page(self):
        return Page(self, self._timers)

    def stall(self, path):
        """Ask, and never read the answer."""
        exchange = self.start("GET", path, buffer=_SMALL_BUFFER)
        exchange.connection.stop_reading()
        return exchange

    def start(self, method, path, body=None, headers=None, **options):
        name = str(IPv4Address(self.host.board_address))
        fields = {"Host": name, "Accept": "*/*", "Accept-Encoding": "gzip, deflate"}
        if body is not None:
            fields |= {"Origin": f"http://{name}", "Content-Length": str(len(body))}
        fields |= headers or {}
        request = h11.Request(method=method, target=path, headers=list(fields.items()))
        return Exchange(self.host.tcp.connect(_PORT, **options), self._timers, request, body)

    def wait(self, work, within_s=30):
        self._run_until(lambda: work.done, within_s)
        return work


class Exchange:
    """A request and its answer. `error` says why a connection ended without a whole answer."""

    def __init__(self, connection, timers, request, body):
        self.connection = connection
        self.path = request.target.decode()
        self.status = self.error = self.took_s = None
        self.headers = {}
        self.on_done = lambda: None
        self._timers = timers
        self._started_at = timers.now
        self._content = bytearray()
        self._http = h11.Connection(h11.CLIENT)
        connection.on_change = self._on_change
        events = [request, *([h11.Data(body)] if body else []), h11.EndOfMessage()]
        connection.send(b"".join(self._http.send(event) for event in events))

    def __repr__(self):
        return f"<{self.path}: {self.error or self.status}, {self._content[:200]!r}>"

    @property
    def done(self):
        return self.took_s is not None

    @property
    def body(self):
        packed = self.headers.get("content-encoding") == "gzip"
        return gzip.decompress(self._content) if packed else bytes(self._content)

    def json(self):
        return json.loads(self.body)

    @property
    def events(self):
        """The JSON of each whole server-sent event so far."""
        blocks = self._content.split(b"\n\n")[:-1]
        return [json.loads(block[5:]) for block in blocks if block.startswith(b"data:")]

    def close(self):
        """As when a tab is closed: whatever else comes is answered with a reset."""
        self.on_done = lambda: None
        self.connection.reset()

    def _on_change(self):
        connection = self.connection
        if connection.received and not self.done:
            data = bytes(connection.received)
            connection.received.clear()
            self._parse(data)
        if connection.finished and not self.done:
            if connection.ended or self.status is None:
                self._finish(connection.ended or "closed without an answer")
            else:
                self._parse(b"")

    def _parse(self, data):
        self._http.receive_data(data)
        try:
            while not self.done and (event := self._http.next_event()) is not h11.NEED_DATA:
                self._take(event)
        except h11.RemoteProtocolError as error:
            self._finish(str(error))

    def _take(self, event):
        if isinstance(event, h11.Response):
            self.status = event.status_code
            self.headers = {name.decode(): value.decode() for name, value in event.headers}
        elif isinstance(event, h11.Data):
            self._content += event.data
        elif isinstance(event, h11.EndOfMessage):
            self._finish(None)

    def _finish(self, error):
        self.error, self.took_s = error, self._timers.now - self._started_at
        self.connection.close()
        self.on_done()


class Page:
    """As the real one: it opens its stream, and asks for what it plots one request at a time."""

    def __init__(self, browser, timers):
        self.stream = None
        self.plots = {}
        self._browser = browser
        self._timers = timers
        self._queue = []
        self._tries = 0
        self._closed = False
        self.document = browser.start("GET", "/")
        self.document.on_done = self._run_script

    @property
    def done(self):
        if not self.stream:
            return self.document.done
        return not self._queue and bool(self.stream.done or self.stream.events)

    @property
    def failures(self):
        ended = [each for each in self._exchanges() if each.done]
        return [each for each in ended if each.error or each.status != 200]

    def close(self):
        self._closed = True
        for exchange in self._exchanges():
            exchange.close()

    def _exchanges(self):
        return filter(None, [self.document, self.stream, *self.plots.values()])

    def _run_script(self):
        if not self.failures:
            self._listen()
            self._every(5, "recent")
            self._every(60, "store")

    def _listen(self):
        """A browser opens a stream that has ended again, after three seconds."""
        if not (self._closed or self.failures):
            self.stream = self._browser.start("GET", "/api/stream")
            self.stream.on_done = lambda: self._timers.after(3, self._listen)

    def _every(self, period_s, name):
        if not (self._closed or self.failures):
            self._queue.append(name)
            if len(self._queue) == 1:
                self._ask()
            self._timers.after(period_s, lambda: self._every(period_s, name))

    def _ask(self):
        if self._closed:
            return
        self.plots[self._queue[0]] = self._browser.start("GET", f"/api/{self._queue[0]}")
        self.plots[self._queue[0]].on_done = self._answered

    def _answered(self):
        self._tries = self._tries + 1 if self.plots[self._queue[0]].status != 200 else 0
        if 0 < self._tries < _TRIES and not self._closed:
            del self.plots[self._queue[0]]
            self._timers.after(1, self._ask)
            return
        name = self._queue.pop(0)
        if name == "store" and not self.failures:
            now = self.plots[name].json()["time"]
            self._queue += [f"store/quarters/{now // 900 // _IN_A_FILE}"]
            self._queue += [f"store/days/{now // 86_400 // _IN_A_FILE}"]
        if self._queue:
            self._ask()

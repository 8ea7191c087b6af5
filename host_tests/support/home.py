"""The built firmware on a board at a meter, across resets, under MicroPython's unix port.

It is judged by its console, files and routes. Time is virtual, and stands still between calls.
"""

import contextlib
import json
import math
import socket
import subprocess
from typing import NamedTuple

import mepsim
from device.stand_in import PWRON_RESET, WDT_RESET
from mepcli.build import dist

from . import bundles, micropython
from .broker import Broker
from .rig import KEY, free_port

PASSWORD = "owner's secret"
ONLINE = {"wifi__ssid": "home", "web__password": PASSWORD}
MQTT = ONLINE | {"mqtt__url": "mqtt://127.0.0.1", "console__format": "text"}
EXTRAS_OFF = {"console__format": "off", "voltage__watch": False}
EXTRAS_OFF |= {"history__peaks": False, "history__power_quality": False}
NO_HISTORY = {f"history__{name}": False for name in ("plots", "sub_meters", "power_quality")}
SCREEN = {"screen__type": "st7789", "screen__clock": 18, "screen__data": 23, "screen__dc": 22}
SHELLY = {"shelly__udp_ports": [1010, 2220], "shelly__http": True}
PREPARING = ["checked settings", "a new plan"]  # the reasons for its resets, in order
SMALL_HEAP = dist.facts("esp32")["HEAP"]
_RESTARTING = "mep: restarting for "
_RESET_S = 0.5


class Answer(NamedTuple):
    status: int
    body: object
    head: str


class Home:
    """Set the attributes of the first group to change the world around the board."""

    def __init__(self, build, folder, sim=None):
        self.facts = {k: v for k, v in dist.facts("esp32").items() if k.isupper()}
        self.facts |= {"NAME": "unix", "HEAP": 1_000_000}
        self.modules = [build / "lib"]
        self.heap = "950K"  # which `gc.mem_free()` goes by
        self.pressed = False  # the set-up button
        self.in_range = True
        self.idf_heap = None  # what `esp32.idf_heap_info` gives. With it the board is an ESP32
        self.full = []  # no file can be written whose path starts with one of these
        self.before_write = lambda: None
        self.ports = dict.fromkeys((502, 1010, 2001, 2220), 0)  # on loopback, by the firmware's

        self.console = []
        self.resets = []  # the reason for each, or None where the board gave none
        self.writes = []  # each change to the flash: how, and the path
        self.radio = []  # each call that switches or configures it
        self.published = {}  # the last message on each topic, once the broker is open
        self.feeds = 0  # of the watchdog, since the last start

        self.build, self.folder, self.port = build, folder, free_port()
        self._broker = socket.socket()  # which refuses every connection, until it is opened
        self._sessions = None
        self._broker.bind(("127.0.0.1", 0))
        self._process = self._baud = self._reason = None
        self._cause = PWRON_RESET
        self.connect(sim or mepsim.Meter())
        self.now = self._started = self.sim.now
        self.configure()

    def close(self):
        self.cut_power()
        for each in (self._broker, *(self._sessions or ())):
            each.close()

    def connect(self, sim):
        self.sim, self.line = sim, mepsim.Line(sim)
        self.line.client_baud = lambda: self._baud

    # The flash

    def configure(self, **settings):
        """Name a setting with __ for its dot."""
        usual = {"meter__key": KEY.decode(), "update__public_key": bundles.public()}
        document = {}
        for name, value in (usual | {"console__format": "json"} | settings).items():
            section, inner = name.split("__")
            if value is not None:
                document.setdefault(section, {})[inner] = value
        self.put("config.json", json.dumps(document).encode())

    def put(self, path, data):
        (self.folder / path).parent.mkdir(parents=True, exist_ok=True)
        (self.folder / path).write_bytes(data)

    def stored(self, path):
        return json.loads((self.folder / path).read_text())

    def bundle(self, version, sources=None, without=()):
        return bundles.firmware(self.build / "lib", version, sources or {}, without)

    def slots(self):
        return sorted(path.name for path in self.folder.glob("firmware/*"))

    # The console

    def said(self, words):
        return [line for line in self.console if words in line]

    @property
    def version(self):
        return self.said("mep: osgp-mep ")[-1].split()[2].rstrip(",")

    @property
    def readings(self):
        return [json.loads(line) for line in self.said('"power_import_w"')]

    # Time and power

    def run(self, seconds, code=""):
        """Let time pass, through any resets. `code` runs on the board first, and has `modules`."""
        end = self.now + seconds
        while self.now < end:
            if not self._process:
                self._start()
            world = {"pressed": self.pressed, "in_range": self.in_range, "full": self.full}
            world["idf_heap"] = self.idf_heap
            self._tell(dict(world, code=code, until=math.ceil((end - self._started) * 1000)))
            code = ""
            if self._serve() == "reset":
                self.cut_power()
                self.resets.append(self._reason)
                self._cause, self.now = WDT_RESET, self.now + _RESET_S
            else:
                self.now = max(self.now, end)

    def until(self, condition, within, step=1):
        """Run until `condition()` holds, and return how many seconds that took."""
        start = self.now
        while not condition():
            assert self.now - start < within, "\n".join(line[:150] for line in self.console[-30:])
            self.run(step)
        return self.now - start

    def until_it_reads(self, within=60):
        seen = len(self.console)
        return self.until(lambda: "power_import_w" in "".join(self.console[seen:]), within)

    def pulse(self, gpio, times):
        for level in [0, 1] * times:
            self.run(0.2, f"modules['stand_in'].drive({gpio}, {level})")

    def cut_power(self):
        """It comes back as soon as time passes."""
        if self._process:
            with self._process:
                self._process.kill()
        self._process, self._cause = None, PWRON_RESET

    def start_afresh(self):
        """Cut the power, and forget what was seen so far."""
        self.cut_power()
        for seen in (self.console, self.resets, self.writes, self.radio):
            seen.clear()

    # The network

    def open_broker(self):
        self._broker.listen()
        self._broker.setblocking(False)
        self._sessions = {}

    def request(self, method, path, body=b"", **headers):
        """One request on one connection, with no second try."""
        body = body if isinstance(body, bytes) else json.dumps(body).encode()
        headers = {"host": f"127.0.0.1:{self.port}", "content_length": len(body), **headers}
        lines = [f"{n.replace('_', '-')}: {v}\r\n" for n, v in headers.items() if v is not None]
        unsent, got = f"{method} {path} HTTP/1.1\r\n{''.join(lines)}\r\n".encode() + body, b""
        with socket.create_connection(("127.0.0.1", self.port)) as client:
            client.setblocking(False)
            for _ in range(3000):
                with contextlib.suppress(BlockingIOError):
                    unsent = unsent and unsent[client.send(unsent) :]
                self.run(0.05)
                with contextlib.suppress(BlockingIOError):
                    while piece := client.recv(65536):
                        got += piece
                    break
        head, _, answer = got.partition(b"\r\n\r\n")
        assert head, self.console[-10:]
        document = json.loads(answer) if b"/json" in head else answer
        return Answer(int(head.split()[1]), document, head.decode())

    def get(self, path):
        return self.request("GET", path).body

    def post(self, body, path="/api/settings", **headers):
        """As the page does, it asks again if the board restarts to make room."""
        answer = self.post_once(body, path, **headers)
        if answer.status == 503 and "retry_s" in answer.body:
            self.run(answer.body["retry_s"])
            return self.post_once(body, path, **headers)
        return answer

    def post_once(self, body, path="/api/settings", **headers):
        return self.request("POST", path, body, **{"x_password": PASSWORD, **headers})

    def _start(self):
        broker = self._broker.getsockname()[1]
        ports = {80: self.port, 53: self.port, 1883: broker, 8883: broker} | self.ports
        given = {"root": str(self.build), "facts": self.facts, "cause": self._cause, "ports": ports}
        self._process = subprocess.Popen(
            micropython.command(micropython.DEVICE / "one_boot.py", heap=self.heap),
            env=micropython.environment(*self.modules),
            cwd=self.folder,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )
        self._started, self._reason = self.now, None
        self._tell(given)
        self._serve()

    def _tell(self, value):
        print(json.dumps(value), file=self._process.stdin, flush=True)

    def _serve(self):
        """Be the board's world until it pauses or resets, and return which."""
        for text in self._process.stdout:
            if not text.startswith("@"):
                self.console.append(text.rstrip())
                if text.startswith(_RESTARTING):
                    self._reason = text.removeprefix(_RESTARTING).strip()
                continue
            verb, ms, value = text[1:].split(" ", 2)
            self.now, value = self._started + int(ms) / 1000, json.loads(value)
            if verb in ("pause", "reset"):
                self.feeds = value
                return verb
            self._act(verb, value)
        raise AssertionError("MicroPython has ended:\n" + "\n".join(self.console[-20:]))

    def _be_the_broker(self):
        """While the board waits for us, so that what it hears does not depend on real time."""
        with contextlib.suppress(BlockingIOError):
            client = self._broker.accept()[0]
            client.setblocking(False)
            client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self._sessions[client] = Broker(self.published.__setitem__).socket
        for client, session in self._sessions.items():
            with contextlib.suppress(OSError):
                # A delayed acknowledgement would hold the board's next bytes back, in real time.
                client.setsockopt(socket.IPPROTO_TCP, socket.TCP_QUICKACK, 1)
                session.send(client.recv(65536))
                client.send(session.recv(65536))

    def _act(self, verb, value):
        line, now = self.line, self.now
        if verb == "read":
            if self._sessions is not None:
                self._be_the_broker()
            data, due = line.read(now), line.next_due(now, 64)
            wait = 1 if due is None else min(due - now, 1)
            self._tell([max(math.ceil(wait * 1000), 1), data.hex()])
        elif verb == "write":
            line.write(now, bytes.fromhex(value))
        elif verb == "flash":
            self.before_write()
            self.writes.append(tuple(value))
            self._tell(None)
        elif verb == "baud":
            self._baud = value
        elif verb == "radio":
            self.radio.append(value)
        else:
            getattr(line, verb)(now, value)

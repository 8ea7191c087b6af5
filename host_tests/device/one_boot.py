"""One start of a board, from boot.py and main.py on, in virtual time. `support.home` drives it.

Only MicroPython's own modules are replaced, so any release of the firmware runs here as built.
A line that starts with @ is for the driver, and all else is the console.
"""

import asyncio
import builtins
import errno
import json
import os
import socket
import sys
import time

import stand_in
from stand_in import Like

_PERIOD = 1 << 30  # of a board's ticks, which here wrap 20 seconds in
_AHEAD = time.ticks_ms() + 1_000_000_000  # tasks that are ready get real ticks, and so go first
given = json.loads(sys.stdin.readline())
facts = given["facts"]
world = {}  # what the driver last said
alarms = {}  # by watchdog or timer: when it is due, and what happens then
now = until = quiet_until = 0


def say(verb, value=None):
    print("@" + verb, now, json.dumps(value))


def ask(verb, value=None):
    say(verb, value)
    return json.loads(sys.stdin.readline())


def pause():
    global until, quiet_until
    world.update(ask("pause", stand_in.feeds))
    until, quiet_until = world["until"], 0
    if type(facts["SETUP_BUTTON"]) is int:
        stand_in.Pin(facts["SETUP_BUTTON"], value=not world["pressed"])
    exec(world["code"], {"modules": sys.modules})


def pass_time(ms):
    global now
    end = now + ms
    while end > until:
        ring(until)
        now = until
        pause()
    ring(end)
    now = end


def ring(end):
    global now
    for name, (due, action) in list(alarms.items()):
        if due <= end:
            now = due
            del alarms[name]
            action(None)


class Queue(asyncio.core.IOQueue):
    def wait_io_event(self, timeout):
        if self.map:  # version 0.1 waits on its sockets
            super().wait_io_event(0)
            timeout = min(timeout, 20)
        pass_time(timeout)


def reset(_=None):
    ask("reset", stand_in.feeds)


class WDT:
    def __init__(self, timeout):
        self._timeout = timeout
        self.feed()

    def feed(self):
        stand_in.feeds += 1
        alarms["watchdog"] = now + self._timeout, reset


class Timer(stand_in.Timer):
    def init(self, mode, period, callback):
        alarms[id(self)] = now + period, callback


class Pin(stand_in.Pin):
    def value(self, level=None):
        if level is not None and self.number == facts["ENABLE"]:
            say("enable", not level)
        elif level is not None and self.number == facts["TRANSCEIVER_POWER"]:
            say("power_transceiver", bool(level))
        return super().value(level)


class UART:
    def __init__(self, _, baudrate, **__):
        self._unread = b""
        say("baud", baudrate)

    def write(self, data):
        global quiet_until
        quiet_until = 0
        say("write", data.hex())
        return len(data)

    def any(self):
        global quiet_until
        if now >= quiet_until:
            wait, data = ask("read")
            self._unread += bytes.fromhex(data)
            quiet_until = now + wait
        return len(self._unread)

    def read(self, count):
        data, self._unread = self._unread[:count], self._unread[count:]
        return data

    def deinit(self):
        pass


class WLAN:
    PM_POWERSAVE = "power save"

    def __init__(self, interface):
        self._interface = interface
        self._on = False

    def active(self, on):
        self._on = on
        say("radio", {"interface": self._interface, "on": on, "loaded": list(sys.modules)})

    def config(self, **options):
        assert self._on, "an ESP32 takes no settings for a radio that is off"
        say("radio", {"interface": self._interface, "options": options})

    def scan(self):
        names = (b"far", -80), (b"<b>home</b>", -40), (b"\xff", -1)
        return [(name, b"", 1, strength, 3, 0) for name, strength in names]

    def connect(self, *_):
        pass

    disconnect = connect

    def isconnected(self):
        return world["in_range"]

    def status(self):
        return 3 if world["in_range"] else -2

    def ifconfig(self):
        return ["127.0.0.1"]


class Network:
    STA_IF, AP_IF, STAT_WRONG_PASSWORD, STAT_NO_AP_FOUND = "station", "access point", -3, -2
    WLAN, hostname = WLAN, str


def on_loopback(_, port, *rest):
    """Whatever the firmware names, it reaches only the ports that the driver has set aside."""
    return socket.getaddrinfo("127.0.0.1", given["ports"][str(port)], *rest)


def is_full(path):
    return any(path.startswith(start) for start in world["full"])


def watched_open(path, mode="r", real=open):
    if mode not in ("r", "rb"):
        ask("flash", ["open", path])
        if is_full(path):
            real(path, mode).close()
            raise OSError(errno.EIO)
    return real(path, mode)


def watched(name):
    def change(*paths):
        ask("flash", [name, paths[-1]])
        return getattr(os, name)(*paths)

    return change


asyncio.core.ticks = lambda: _AHEAD + now
asyncio.core.IOQueue, asyncio.core._io_queue = Queue, Queue()
builtins.open = watched_open
stand_in.cause = given["cause"]
sys.modules.update(
    board=Like(None, **facts),
    machine=Like(stand_in, reset=reset, WDT=WDT, Timer=Timer, Pin=Pin, UART=UART),
    network=Network,
    os=Like(os, **{name: watched(name) for name in ("mkdir", "remove", "rename", "rmdir")}),
    rp2=Like(None, bootsel_button=lambda: world["pressed"]),
    socket=Like(socket, getaddrinfo=on_loopback),
    time=Like(
        time,
        sleep=lambda seconds: pass_time(int(seconds * 1000)),
        sleep_ms=pass_time,
        ticks_ms=lambda: (now - 20_000) % _PERIOD,
        ticks_diff=lambda end, start: (end - start + _PERIOD // 2) % _PERIOD - _PERIOD // 2,
    ),
)
pause()
if world["idf_heap"]:
    sys.modules["esp32"] = Like(None, idf_heap_info=lambda _: world["idf_heap"])
    sys.modules["sys"] = Like(sys, platform="esp32")
try:
    for script in ("boot.py", "main.py"):
        with open(f"{given['root']}/{script}") as file:
            exec(file.read(), {})
except KeyboardInterrupt:
    pass
print(">>>")
pass_time(_PERIOD)

"""A Shelly Pro 3EM over UDP.

A battery that is told the same reading twice corrects twice, and overshoots. So one that has had
the latest reading is kept waiting for the next.
"""

import socket

from mepapp.platform import sockets

from . import MOST_ASKERS, Feed, host_of
from .shelly import LONGEST_REQUEST, READINGS, component, device_id, frame_start, parse

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_LOOK_MS = 50
_MOST_AT_A_LOOK = 4  # datagrams, on each port
_SHORTEST_REPLY = 250  # that a wired Marstek Venus E is reported to take


class Responder:
    def __init__(self, settings: "dict[str, Any]", feed: Feed) -> None:
        self._settings = settings
        self._feed = feed
        self._state = feed.state
        self._reading = 0
        self._told: set[str] = set()  # who has had it. Some ask from a new port each time.
        self._waiting: list[tuple[Any, ...]] = []  # oldest first

    async def listen(self) -> None:
        servers = []
        try:
            for port in self._settings["ports"]:
                servers.append(sockets.listen(self._settings["bind"], port, socket.SOCK_DGRAM))
            while True:
                for server in servers:
                    self._take(server)
                self._answer()
                await self._state.clock.sleep(_LOOK_MS)
        finally:
            self._waiting = []
            for server in servers:
                server.close()

    async def follow(self) -> None:
        """Answer those who wait as soon as there is a reading."""
        version = 0
        while True:
            version = await self._state.changed(version)
            self._answer()

    def _take(self, server: socket.socket) -> None:
        for _ in range(_MOST_AT_A_LOOK):
            try:
                data, address = server.recvfrom(LONGEST_REQUEST + 1)
                method, number, sender, channel = parse(data)
            except (OSError, MemoryError):  # most often, nothing has come
                return
            except ValueError:
                continue
            known = method in READINGS and channel == 0
            if (
                known
                and self._feed.heard("Shelly UDP", host_of(address))
                and not self._feed.fault()
            ):
                others = [each for each in self._waiting if each[0] != address]
                if len(others) >= MOST_ASKERS:  # one that asks from many ports pushes out its own
                    hosts = [host_of(each[0]) for each in others] + [host_of(address)]
                    others.pop(hosts.index(max(hosts, key=hosts.count)))
                now = self._state.clock.now()
                self._waiting = others + [(address, now, server, method, number, sender)]

    def _answer(self) -> None:
        if not self._waiting:
            return
        if self._reading != self._state.readings:
            self._reading, self._told = self._state.readings, set()
        since = self._state.clock.now() - self._feed.life_ms
        waiting = [] if self._feed.fault() else [each for each in self._waiting if each[1] >= since]
        due = [each for each in waiting if host_of(each[0]) not in self._told]
        self._waiting = [each for each in waiting if each not in due]
        try:
            if due:
                self._send(due)
        except MemoryError:  # as if the requests were lost on their way
            pass

    def _send(self, due: "list[tuple[Any, ...]]") -> None:
        parts, device, results = self._feed.parts(), device_id(self._feed), {}
        for address, _, server, method, number, sender in due:
            if method not in results:
                results[method] = component(READINGS[method], parts)
            reply = f'{frame_start(device, number, sender)}"result":{results[method]}}}'
            self._told.add(host_of(address))
            try:
                server.sendto((reply + " " * (_SHORTEST_REPLY - len(reply))).encode(), address)
            except OSError:
                pass  # the network is down, or that asker cannot be reached

"""A Shelly Pro 3EM over UDP.

A battery that is told the same reading twice corrects twice, and overshoots. So one that has had
the latest reading is kept waiting for the next. Some ask from a new port each time, so a host's
ports count as askers of their own only once they ask again.
"""

import gc
import select
import socket

from mep.runtime import MICROPYTHON
from mepapp.platform import heap
from mepapp.platform.sockets import listen

from . import MOST_ASKERS, Feed, host_of, members
from .shelly import LONGEST_REQUEST, POWERS, frame_start, parse

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_gc: "Any" = gc
_LOOK_MS = 50
_SOON_MS = 55, 115  # time enough to collect a board's garbage, and for one look
_MOST_AT_A_LOOK = 4  # datagrams, on each port
_SHORTEST_REPLY = 250  # that a wired Marstek Venus E is reported to take


class Responder:
    def __init__(self, settings: "dict[str, Any]", feed: Feed) -> None:
        self._settings = settings
        self._feed = feed
        self._told: set[str] = set()  # the hosts that have had the latest reading
        self._lately: list[Any] = []  # the addresses that were last answered, each with its port
        self._waiting: list[tuple[Any, ...]] = []  # oldest first

    async def run(self) -> None:
        # On a board, a `recvfrom` that finds nothing still leaves its buffer as garbage.
        servers, arrivals = [], MICROPYTHON and select.poll()
        try:
            for port in self._settings["ports"]:
                servers.append(listen(self._settings["bind"], port, socket.SOCK_DGRAM))
                if arrivals:
                    arrivals.register(servers[-1], select.POLLIN)
            while True:
                for server in servers if not arrivals or arrivals.poll(0) else ():
                    self._take(server)
                if self._waiting and _SOON_MS[0] < self._feed.due_ms() <= _SOON_MS[1]:
                    heap.tidy()  # while the reading is on the wire, and not once it has come
                await self._feed.state.clock.sleep(_LOOK_MS)
        finally:
            self._waiting = []
            for server in servers:
                server.close()

    def tell(self) -> None:
        """Call it as soon as there is a new reading. It neither waits nor fails."""
        self._told.clear()
        if heap.size:  # a board, whose next collection can wait until the answers have gone
            threshold = _gc.threshold()
            _gc.threshold(-1)
            self._answer()
            _gc.threshold(threshold)
        else:
            self._answer()

    def _take(self, server: socket.socket) -> None:
        feed = self._feed
        for _ in range(_MOST_AT_A_LOOK):
            try:
                data, address = server.recvfrom(LONGEST_REQUEST + 1)
                method, component, echo = parse(data)
                host = host_of(address)
                if method in POWERS and component == 0 and feed.heard("Shelly UDP", host):
                    self._queue((host, address, feed.state.clock.now(), server, method, echo))
            except (OSError, MemoryError):  # most often, nothing has come
                return
            except ValueError:
                continue

    def _queue(self, request: "tuple[Any, ...]") -> None:
        others = [each for each in self._waiting if each[1] != request[1]]
        if len(others) >= MOST_ASKERS:  # one that asks from many ports pushes out its own
            hosts = [each[0] for each in others + [request]]
            others.pop(hosts.index(max(hosts, key=hosts.count)))
        self._waiting = others + [request]
        if request[0] not in self._told:
            self._answer()

    def _answer(self) -> None:
        """Each who waits, unless it has had this reading. What has waited too long is dropped."""
        feed = self._feed
        try:
            since = feed.state.clock.now() - feed.life_ms
            waiting, had, on_a_new_port = self._waiting, set(self._told), []
            self._waiting = []
            if not waiting or feed.fault():
                return
            parts, mac = [feed.watts()], feed.state.meter["mac"]
            for request in reversed(waiting):
                host, address, asked_at, server, method, echo = request
                new = address not in self._lately
                if host in had or (new and host in on_a_new_port):
                    self._waiting.insert(0, request)
                elif asked_at >= since:
                    result = members(POWERS[method], parts)[:-1]
                    reply = f'{frame_start(mac, echo)}"result":{{{result}}}}}'
                    self._told.add(host)
                    _send(server, reply + " " * (_SHORTEST_REPLY - len(reply)), address)
                    if new:
                        on_a_new_port.append(host)
                        self._lately = self._lately[1 - MOST_ASKERS :] + [address]
        except MemoryError:  # as if the requests were lost on their way
            pass


def _send(server: socket.socket, reply: str, address: "Any") -> None:
    try:
        server.sendto(reply.encode(), address)
    except OSError:
        pass  # the network is down, or that asker cannot be reached

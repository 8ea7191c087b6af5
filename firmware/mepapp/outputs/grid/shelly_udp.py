"""A Shelly Pro 3EM over UDP.

A battery that is told the same reading twice corrects twice, and overshoots. So one that has had
the latest reading is kept waiting for the next. Some ask from a new port each time, so a host's
ports count as askers of their own only once they ask again.
"""

import select
import socket

from mep.runtime import MICROPYTHON
from mepapp.platform import memory
from mepapp.platform.sockets import listen

from . import MOST_ASKERS, Feed, host_of, members
from .shelly import LONGEST_REQUEST, POWERS, frame_start, parse

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from mepapp.settings.parts import ShellySettings

_LOOK_MS = 50
_SOON_MS = 55, 115  # time enough to collect a board's garbage, and for one look
_UNTIL_ANSWERED = 9000  # bytes of garbage, from then on
_MOST_AT_A_LOOK = 4  # datagrams, on each port
_SHORTEST_REPLY = 250  # that a wired Marstek Venus E is reported to take


class _Query:
    """Raises ValueError unless `data` asks for the power."""

    def __init__(self, server: socket.socket, data: bytes, address: "Any", now: int) -> None:
        self.method, component, self.echo = parse(data)
        if self.method not in POWERS or component != 0:
            raise ValueError
        self.server = server
        self.address = address
        self.host = host_of(address)
        self.since = now


class Responder:
    def __init__(self, settings: "ShellySettings", feed: Feed) -> None:
        self._settings = settings
        self._feed = feed
        self._told: set[str] = set()  # the hosts that have had the latest reading
        self._lately: list[Any] = []  # the addresses that were last answered, each with its port
        self._waiting: list[_Query] = []  # oldest first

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
                    memory.collect(_UNTIL_ANSWERED)  # now, and not once the reading has come
                await self._feed.state.clock.sleep(_LOOK_MS)
        finally:
            self._waiting = []
            for server in servers:
                server.close()

    def on_power(self) -> None:
        """Call it as soon as there is a new reading. It neither waits nor fails."""
        self._told.clear()
        if self._waiting:
            self._answer_waiting()
            memory.collect()

    def _take(self, server: socket.socket) -> None:
        for _ in range(_MOST_AT_A_LOOK):
            try:
                data, address = server.recvfrom(LONGEST_REQUEST + 1)
                query = _Query(server, data, address, self._feed.state.clock.now())
            except OSError:  # most often, nothing has come
                return
            except ValueError:
                continue
            if self._feed.heard("Shelly UDP", query.host):
                self._queue(query)

    def _queue(self, query: _Query) -> None:
        others = [each for each in self._waiting if each.address != query.address]
        if len(others) >= MOST_ASKERS:  # one that asks from many ports pushes out its own
            hosts = [each.host for each in others + [query]]
            others.pop(hosts.index(max(hosts, key=hosts.count)))
        self._waiting = others + [query]
        if query.host not in self._told:
            self._answer_waiting()

    def _answer_waiting(self) -> None:
        """With nothing to steer by, the queries are dropped. So are those that are too old."""
        oldest = self._feed.state.clock.now() - self._feed.life_ms
        waiting = [] if self._feed.fault() else [q for q in self._waiting if q.since >= oldest]
        due = self._due(waiting)
        self._waiting = [query for query in waiting if query not in due]
        for query in due:
            self._answer(query)

    def _due(self, waiting: "list[_Query]") -> "list[_Query]":
        """Those of the hosts that lack this reading. Of a host's new ports, the last counts."""
        untold = [query for query in waiting if query.host not in self._told]
        newest = {query.host: query for query in untold if query.address not in self._lately}
        return [q for q in untold if q.address in self._lately or q is newest[q.host]]

    def _answer(self, query: _Query) -> None:
        feed = self._feed
        result = members(POWERS[query.method], [feed.watts()])[:-1]
        reply = f'{frame_start(feed.state.meter["mac"], query.echo)}"result":{{{result}}}}}'
        try:
            padding = " " * (_SHORTEST_REPLY - len(reply))
            query.server.sendto((reply + padding).encode(), query.address)
        except OSError:
            pass  # the network is down, or that asker cannot be reached
        self._told.add(query.host)
        if query.address not in self._lately:
            self._lately = self._lately[1 - MOST_ASKERS :] + [query.address]

"""The open Wi-Fi network on which a phone sets the board up.

Its name server gives our address for every name, so that the phone opens set-up by itself.
"""

import asyncio
import socket
import sys

import machine
import network

from mepapp.platform import log
from mepapp.platform.http import Request, attend
from mepapp.platform.radio import LOW_POWER_DBM
from mepapp.platform.sockets import listen, serve

from .desk import Desk
from .gate import Gate

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from mep.runtime import Clock
    from mepapp.platform.supervisor import Supervisor
    from mepapp.settings.parts import Login

    from .changes import Warn

HTTP_PORT = 80
DNS_PORT = 53
_MOST_NETWORKS = 12
_CLIENTS = 3
_OPEN = 0
_LOCKED = "mend it over USB, or hold the board's button for 5 s to start afresh"
_HEADER_SIZE = 12
_LONGEST_QUERY = 512
_POLL_MS = 50
_ADDRESS_RECORD = b"\0\1\0\1"  # type A, class IN
_BRIEFLY = b"\0\0\0\5"  # seconds to keep the answer, so that it does not outlast set-up


def _networks() -> "list[str]":
    """The names of the strongest, to choose from."""
    radio = network.WLAN(network.STA_IF)
    radio.active(True)
    names: list[str] = []
    try:
        for found in sorted(radio.scan(), key=lambda found: -found[3]):
            try:
                name = found[0].decode()
            except UnicodeError:
                continue
            if name and name not in names:
                names.append(name)
    except OSError:
        pass  # the name can still be typed
    radio.active(False)
    return names[:_MOST_NETWORKS]


async def serve_set_up(
    board: "Any", supervisor: "Supervisor", problem: "str | None", warning: "Warn"
) -> None:
    """With a `problem` in somebody's settings, it is shown and no change is taken."""
    clock = supervisor.clock

    async def work(request: Request) -> None:
        from .changes import Changes

        await Changes(board, supervisor, warning, None).respond(request)

    about = {"networks": _networks(), "problem": problem}
    login: Login = {"hostname": "osgp-mep", "password": None, "failures": 0, "closed_until": 0}
    desk = Desk(Gate(clock, login, _LOCKED if problem else ""), work, about)

    name = "osgp-mep-" + machine.unique_id()[-2:].hex()
    radio = network.WLAN(network.AP_IF)
    if sys.platform != "rp2":  # an ESP32 takes settings only once it is on, a Pico W only before
        radio.active(True)
    radio.config(ssid=name, security=_OPEN)
    radio.active(True)
    radio.config(txpower=LOW_POWER_DBM)  # the phone is near, and the meter may power us
    address = radio.ifconfig()[0]
    page = "http://" + (address if HTTP_PORT == 80 else f"{address}:{HTTP_PORT}") + "/settings"

    async def respond(request: Request) -> None:
        ours = request.headers.get("host", "").split(":")[0] == address
        if ours and request.path in ("/settings", "/api/settings"):
            await desk.respond(request)
        else:  # which is how a phone learns that there is a page to show
            await request.answer("302 Found", "text/plain", [], f"Location: {page}\r\n")

    names = asyncio.create_task(answer_names(address, DNS_PORT, clock))
    try:
        server = listen(address, HTTP_PORT)
        log(f"set-up: join the Wi-Fi network {name}, and open {page}")
        await serve(server, clock, _CLIENTS, lambda client: attend(client, respond))
    finally:
        names.cancel()
        radio.active(False)


def dns_reply(query: bytes, address: str) -> "bytes | None":
    """None for anything but a standard query with one question."""
    if len(query) <= _HEADER_SIZE or query[2] & 0xF8 or query[4:6] != b"\0\1":
        return None
    end = _HEADER_SIZE
    while end < len(query) and 0 < query[end] < 64:
        end += 1 + query[end]
    if end + 5 > len(query) or query[end]:
        return None
    question = query[_HEADER_SIZE : end + 5]
    wanted = question.endswith(_ADDRESS_RECORD)
    header = query[:2] + bytes((0x84 | query[2] & 1, 0, 0, 1, 0, wanted, 0, 0, 0, 0))
    octets = bytes([int(part) for part in address.split(".")])
    record = b"\xc0\x0c" + _ADDRESS_RECORD + _BRIEFLY + b"\0\4" + octets
    return header + question + (record if wanted else b"")


async def answer_names(address: str, port: int, clock: "Clock") -> None:
    server = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    try:
        server.setblocking(False)
        server.bind(socket.getaddrinfo(address, port)[0][-1])
        while True:
            try:
                query, asker = server.recvfrom(_LONGEST_QUERY)
                if reply := dns_reply(query, address):
                    server.sendto(reply, asker)
                await clock.sleep(0)
            except OSError:  # most often, nothing has come
                await clock.sleep(_POLL_MS)
    finally:
        server.close()

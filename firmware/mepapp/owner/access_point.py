"""The open Wi-Fi network on which a phone sets the board up."""

import asyncio
import sys

import machine
import network

from mepapp.platform.http import Request, attend
from mepapp.platform.log import log
from mepapp.platform.sockets import listen, serve
from mepapp.platform.wifi import LOW_POWER_DBM

from . import portal
from .desk import Desk
from .gate import Gate

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from mepapp.platform.supervisor import Supervisor

HTTP_PORT = 80
DNS_PORT = 53
_MOST_NETWORKS = 12
_CLIENTS = 3
_OPEN = 0
_LOCKED = "mend it over USB, or hold the board's button for 5 s to start afresh"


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


async def serve_set_up(board: "Any", supervisor: "Supervisor", problem: "str | None") -> None:
    """With a `problem` in somebody's settings, it is shown and no change is taken."""
    clock = supervisor.clock

    async def work(request: Request) -> None:
        from .changes import Changes

        await Changes(board, supervisor, None).respond(request)

    about = {"networks": _networks(), "problem": problem, "running": False}
    desk = Desk(Gate(clock, "osgp-mep", None, _LOCKED if problem else ""), about, work)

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

    names = asyncio.create_task(portal.answer_names(address, DNS_PORT, clock))
    try:
        server = listen(address, HTTP_PORT)
        log(f"set-up: join the Wi-Fi network {name}, and open {page}")
        await serve(server, clock, _CLIENTS, lambda client: attend(client, respond))
    finally:
        names.cancel()
        radio.active(False)

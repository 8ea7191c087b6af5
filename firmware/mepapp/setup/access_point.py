"""The open Wi-Fi network on which a phone sets the board up."""

import asyncio
import sys

import machine
import network

from ..log import log
from ..outputs.web.listener import Exchange, Listener
from . import portal
from .gate import Gate
from .owner import Owner

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..waiting import Waiting

HTTP_PORT = 80
DNS_PORT = 53
_MOST_NETWORKS = 12
_LOW_POWER_DBM = 8  # the phone is near, and the meter's port may be what powers us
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


async def serve(waiting: "Waiting") -> None:
    about = {"networks": _networks(), "problem": None if waiting.open_to_all else waiting.problem}
    gate = Gate(waiting.clock, "osgp-mep", None, "" if waiting.open_to_all else _LOCKED)
    owner = Owner(gate, waiting.board, waiting.restart, about)

    name = "osgp-mep-" + machine.unique_id()[-2:].hex()
    radio = network.WLAN(network.AP_IF)
    if (
        sys.platform != "rp2"
    ):  # an ESP32 takes settings only once it is on, and a Pico W only before
        radio.active(True)
    radio.config(ssid=name, security=_OPEN)
    radio.active(True)
    radio.config(txpower=_LOW_POWER_DBM)
    address = radio.ifconfig()[0]
    page = "http://" + (address if HTTP_PORT == 80 else f"{address}:{HTTP_PORT}") + "/settings"

    async def respond(exchange: Exchange) -> None:
        ours = exchange.headers.get("host", "").split(":")[0] == address
        if ours and exchange.path in ("/settings", "/api/settings"):
            await owner.respond(exchange)
        else:  # which is how a phone learns that there is a page to show
            await exchange.awrite(f"HTTP/1.0 302 Found\r\nLocation: {page}\r\n\r\n".encode())

    names = asyncio.create_task(portal.answer_names(address, DNS_PORT, waiting.clock))
    try:
        await Listener(respond).run(
            address,
            HTTP_PORT,
            lambda: log(f"set-up: join the Wi-Fi network {name}, and open {page}"),
        )
    finally:
        names.cancel()
        radio.active(False)

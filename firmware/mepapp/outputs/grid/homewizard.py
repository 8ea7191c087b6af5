"""A HomeWizard P1 meter's API v1."""

import json

from mep.formats import first
from mepapp.platform.http import JSON, OK, UNAVAILABLE, Refusal, Request

from . import Feed, host_of, members

TYPE_CHECKING = False
if TYPE_CHECKING:
    from mepapp.outputs.p1.telegram import Telegrams

PRODUCT = {"product_type": "HWE-P1", "product_name": "P1 meter"}
_TOTALS = (
    "active_power_w power_net_w active_current_a current_sum_a active_frequency_hz frequency_hz"
)
_PHASE = (
    " active_power{0}_w power_net{0}_w active_voltage{0}_v voltage{0}_v"
    " active_current{0}_a current_signed{0}_a"
)
_ENERGY = " total_power_{0}{1}_kwh energy_{0}{2}_wh"


class Api:
    """A board may have no room for `telegrams`."""

    def __init__(self, feed: Feed, telegrams: "Telegrams | None") -> None:
        self._feed = feed
        self._telegrams = telegrams

    async def respond(self, request: Request) -> None:
        route, feed, telegrams = request.path, self._feed, self._telegrams
        if route not in ("/api", "/api/v1/data", "/api/v1/telegram"):
            raise Refusal("404 Not Found")
        if request.method not in ("GET", "HEAD"):
            raise Refusal("405 Method Not Allowed")
        feed.heard("HomeWizard", host_of(request.connection.visitor))
        if fault := feed.fault():  # not as JSON, which would pass for data
            await request.answer(UNAVAILABLE, "text/plain", [f"no data: {fault}".encode()])
        elif route == "/api":
            serial = feed.state.meter["mac"]
            about = dict(PRODUCT, serial=serial, firmware_version="5.18", api_version="v1")
            await request.answer(OK, JSON, [json.dumps(about).encode()])
        elif route == "/api/v1/data":
            await request.answer(OK, JSON, _data(feed))
        elif telegram := telegrams and telegrams.of(feed.state):
            await request.answer(OK, "text/plain", telegram)
        else:
            why = b"no data: a value is missing" if telegrams else b"no room for telegrams"
            await request.answer(UNAVAILABLE, "text/plain", [why])


def _data(feed: Feed) -> "list[bytes]":
    """In pieces, since a small heap may have no block for the whole."""
    parts = feed.parts()
    table = _TOTALS + "".join([_PHASE.format(phase) for phase in feed.phases()])
    pieces = [b"{" + members(table, parts).encode()]
    for way in ("import", "export"):
        table = _ENERGY.format(way, "", "")
        if feed.state.meter["tiered"]:
            table += "".join([_ENERGY.format(way, t, t) for t in ("_t1", "_t2", "_t3", "_t4")])
        else:  # some clients only add the tariffs up
            table += _ENERGY.format(way, "_t1", "")
        pieces.append(members(table, parts).encode())
    serial = first(parts, "meter_serial")
    rest = {
        "smr_version": 50,
        "meter_model": first(parts, "meter_model"),
        "unique_id": serial and serial.encode().hex().upper(),
        "active_tariff": first(parts, "tariff"),
    }
    pieces.append(json.dumps({name: rest[name] for name in rest if rest[name]})[1:].encode())
    return [piece for piece in pieces if piece]

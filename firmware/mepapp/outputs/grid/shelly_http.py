"""A Shelly Pro 3EM's `/shelly` and `/rpc`, without its websocket."""

import json

from mepapp.platform.http import JSON, OK, UNAVAILABLE, Refusal, Request

from . import Feed, host_of, members
from .shelly import LONGEST_REQUEST, POWERS, frame_start, parse

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_PHASE = (
    " {0}_current current{1}_a {0}_voltage voltage{1}_v"
    " {0}_pf power_factor{1} {0}_freq frequency_hz"
)
_OTHERS = {
    "EM.GetStatus": " total_current current_sum_a total_aprt_power apparent_power_va",
    "EM1.GetStatus": " current current_sum_a aprt_power apparent_power_va freq frequency_hz",
    "EMData.GetStatus": "total_act energy_import_wh total_act_ret energy_export_wh",
}


async def respond(request: Request, feed: Feed) -> None:
    size = request.headers.get("content-length", "0")
    if request.method not in ("GET", "HEAD", "POST"):
        raise Refusal("405 Method Not Allowed")
    if not size.isdigit() or int(size) > LONGEST_REQUEST:
        raise Refusal("413 Content Too Large")
    method, component, echo = _call(request, await request.peek(int(size)))
    feed.heard("Shelly HTTP", host_of(request.connection.visitor))
    status, key = OK, '"result":'
    if fault := feed.fault():
        status, echo, pieces = UNAVAILABLE, None, _error(-114, "no data: " + fault)
    elif component not in (0, "0") or not (pieces := _result(method, feed)):
        status, key, pieces = "404 Not Found", '"error":', _error(404, "no such method or id")
    if echo:
        pieces[0] = frame_start(feed.state.meter["mac"], echo) + key + pieces[0]
        pieces[-1] += "}"
    await request.answer(status, JSON, [piece.encode() for piece in pieces])


def reading(method: str, feed: Feed) -> str:
    table = POWERS.get(method, "") + _OTHERS[method]
    for phase in feed.phases() if method == "EM.GetStatus" else ():
        table += _PHASE.format("abc"[int(phase[-1]) - 1], phase)
    return "{" + members(table, feed.parts()) + '"id":0}'


def _result(method: str, feed: Feed) -> "list[str]":
    """In pieces, since a small heap may have no block for the whole."""
    if method in _OTHERS:
        return [reading(method, feed)]
    from .shelly_device import result

    return result(method, feed, reading)


def _error(code: int, message: str) -> "list[str]":
    return [json.dumps({"code": code, "message": message})]


def _call(request: Request, body: bytes) -> "tuple[str, Any, Any]":
    """As `shelly.parse`. Only a whole frame has something to echo."""
    try:
        if request.path == "/rpc":
            return parse(body)
        given = dict([pair.split("=") for pair in request.query.split("&") if pair])
        component = (json.loads(body.decode()) if body else given).get("id", 0)
    except (ValueError, AttributeError, RuntimeError):
        raise Refusal("400 Bad Request")
    method = "Shelly.GetDeviceInfo" if request.path == "/shelly" else request.path[5:]
    return method, component, None

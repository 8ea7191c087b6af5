"""A Shelly Pro 3EM's `/shelly` and `/rpc`, without its websocket."""

import json

from mep.dates import iso
from mepapp.platform.http import JSON, OK, UNAVAILABLE, Refusal, Request

from . import Feed, fields, host_of
from .shelly import LONGEST_REQUEST, READINGS, component, device_id, frame_start, parse

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

PATHS = ("/shelly", "/rpc", "/rpc/")
RELEASE = "1.1.0"
FIRMWARE = "20231219-000000/1.1.0-osgp-mep"  # clients go by its date, and ask more of a later one
_ENERGY = "total_act energy_import_wh\ntotal_act_ret energy_export_wh"
# EM1 is answered and not listed: evcc would prefer it, and take the total for each phase.
_METHODS = (
    "Shelly.ListMethods Shelly.GetDeviceInfo Shelly.GetStatus Shelly.GetConfig Sys.GetStatus"
    " Sys.GetConfig Cloud.GetStatus Cloud.GetConfig EM.GetStatus EM.GetConfig EMData.GetStatus"
)
_COMPONENTS = {"sys": "Sys", "cloud": "Cloud", "em:0": "EM", "emdata:0": "EMData"}


class Failure(Exception):
    """Its arguments are the HTTP status, and Shelly's code and message."""


class Rpc:
    def __init__(self, feed: Feed) -> None:
        self._feed = feed
        self._started = feed.state.clock.now()

    async def respond(self, request: Request) -> None:
        if request.method not in ("GET", "HEAD", "POST"):
            raise Refusal("405 Method Not Allowed")
        feed, start, end = self._feed, "", ""
        method, number, sender, channel = await _call(request)
        feed.heard("Shelly HTTP", host_of(request.connection.visitor))
        try:
            if fault := feed.fault():
                raise Failure(UNAVAILABLE, -114, "no data: " + fault)
            if number:
                start, end = frame_start(device_id(feed), number, sender), "}"
            if channel not in (0, "0"):
                raise Failure("404 Not Found", -105, "there is only the component with id 0")
            status, key, pieces = OK, '"result":', self._result(method)
        except Failure as failure:
            status, code, message = failure.args
            key, pieces = '"error":', [json.dumps({"code": code, "message": message})]
        pieces = [start + key] + pieces + [end] if start else pieces
        await request.answer(status, JSON, [piece.encode() for piece in pieces])

    def _result(self, method: str) -> "list[str]":
        """In pieces, since a small heap may have no block for the whole."""
        known = [
            name for name in _METHODS.split() + list(READINGS) if name.lower() == method.lower()
        ]
        if not known:
            raise Failure("404 Not Found", 404, "no such method")
        method = known[0]
        if method not in ("Shelly.GetStatus", "Shelly.GetConfig"):
            return [self._one(method)]
        pieces = []
        for key, name in _COMPONENTS.items():
            pieces += [("," if pieces else "{") + f'"{key}":', self._one(name + method[6:])]
        return pieces + ["}"]

    def _one(self, method: str) -> str:
        feed = self._feed
        pairs = READINGS.get(method) or (method == "EMData.GetStatus" and fields(_ENERGY, "a"))
        if not pairs:
            return json.dumps(self._description(method))
        if method == "EM.GetStatus":
            letters = ["abc"[int(phase[-1]) - 1] for phase in feed.phases()]
            pairs = pairs + [[letter + "_freq", "frequency_hz"] for letter in letters]
        return component(pairs, feed.parts())

    def _description(self, method: str) -> "dict[str, Any]":
        feed, state = self._feed, self._feed.state
        mac = feed.serial().upper()
        device = {"name": "osgp-mep", "mac": mac, "fw_id": FIRMWARE, "profile": "triphase"}
        if method == "Shelly.GetDeviceInfo":
            model = {"id": device_id(feed), "model": "SPEM-003CEBEU", "gen": 2, "app": "Pro3EM"}
            return dict(device, slot=0, ver=RELEASE, auth_en=False, auth_domain=None, **model)
        if method == "Sys.GetStatus":
            local = state.local_time()
            return {
                "mac": mac,
                "time": local and iso(local)[11:16],
                "unixtime": state.time(),
                "uptime": (state.clock.now() - self._started) // 1000,
                "restart_required": False,
                "available_updates": {},
            }
        answers: dict[str, dict[str, Any]] = {
            "Shelly.ListMethods": {"methods": _METHODS.split()},
            "Sys.GetConfig": {"device": device},
            "Cloud.GetStatus": {"connected": False},
            "Cloud.GetConfig": {"enable": False, "server": None},
            "EM.GetConfig": {"id": 0, "name": None, "phase_selector": "all", "reverse": {}},
        }
        return answers.get(method, {})


async def _call(request: Request) -> "tuple[str, str, str, Any]":
    """As `shelly.parse`. Only a whole frame has an ID."""
    size = request.headers.get("content-length", "0")
    if not size.isdigit() or int(size) > LONGEST_REQUEST:
        raise Refusal("413 Content Too Large")
    body = await request.peek(int(size))
    try:
        if request.path == "/rpc":
            return parse(body)
        given = dict([pair.split("=") for pair in request.query.split("&") if pair])
        channel = (json.loads(body.decode()) if body else given).get("id", 0)
    except (ValueError, AttributeError, RuntimeError):
        raise Refusal("400 Bad Request")
    return (
        "Shelly.GetDeviceInfo" if request.path == "/shelly" else request.path[5:],
        "",
        "",
        channel,
    )

"""The stored history as it lies in its files. The browser does the rest."""

import json

from mepapp.platform.http import JSON, OK, Refusal, Request
from mepapp.platform.pages import answer_file

TYPE_CHECKING = False
if TYPE_CHECKING:
    from mepapp.metering.state import State

_SERIES = "quarters days costs spot mbus1 mbus2 mbus3 mbus4"
_NOT_FOUND = "404 Not Found"


async def respond(request: Request, state: "State") -> None:
    store, words = state.book.get("store"), request.path.split("/")[3:]
    if not (store and state.han_active and state.local_time()):
        raise Refusal(_NOT_FOUND)
    if request.path == "/api/store":
        about = {
            "version": 1,
            "time": state.time(),
            "utc_offset_min": state.fresh("time")["utc_offset_min"],
            "zone": state.meter["zone"],
            "rollover": state.meter["rollover"],
            "interval_min": store["minutes"],
            "filling": not store.get("filled"),
            "prices": dict(store["prices"], spot=bool(store["prices"]["spot"]) or None),
            "peak": store["peak"],
        }
        return await request.answer(OK, JSON, [json.dumps(about).encode()])
    if len(words) != 2 or words[0] not in _SERIES.split() or not words[1].isdigit():
        raise Refusal(_NOT_FOUND)
    folder = store["prices"]["spot"] if words[0] == "spot" else f"{store['folder']}/{words[0]}"
    try:
        return await answer_file(request, f"{folder}/{words[1]}", "application/octet-stream")
    except OSError:
        if request.answered:
            raise
    raise Refusal(_NOT_FOUND)

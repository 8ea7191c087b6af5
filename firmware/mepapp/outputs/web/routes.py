"""The routes that are asked for seldom, or only every few seconds."""

import json

from mep.formats import json_pieces
from mepapp.metering.state import RECENT_STEP_MS
from mepapp.platform.http import JSON, OK, UNAVAILABLE, Refusal, Request
from mepapp.platform.pages import answer_file, answer_page

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from mepapp.metering.state import State

_POLICY = "Content-Security-Policy: default-src 'self' 'unsafe-inline'; img-src data:\r\n"
_SERIES = "quarters days costs spot mbus1 mbus2 mbus3 mbus4"
_NOT_FOUND = "404 Not Found"


async def respond(request: Request, state: "State", status: "Callable[[], dict[str, Any]]") -> None:
    path = request.path
    if path == "/":
        await answer_page(request, "outputs/web/page.html", _POLICY)
    elif path == "/api/recent":
        powers = state.recent.values(state.clock.now()) if state.recent and state.han_active else []
        text = json.dumps({"step_s": RECENT_STEP_MS // 1000, "power_net_w": powers})
        await request.answer(OK, JSON, [text.encode()])
    elif path.startswith("/api/store"):
        await _stored(request, state)
    elif path == "/metrics":
        await _metrics(request, state.values(), status())
    elif path == "/getDashDataWS":
        await _dashboard(request, state)
    else:
        raise Refusal(_NOT_FOUND)


async def _metrics(request: Request, reading: "dict[str, Any]", status: "dict[str, Any]") -> None:
    from .metrics import pieces

    status["link"] = dict(status["link"])  # whose counters go on meanwhile
    length = sum(map(len, pieces(reading, status)))  # without it, half would pass for all
    kind = "text/plain; version=0.0.4; charset=utf-8"
    await request.answer(OK, kind, pieces(reading, status), f"Content-Length: {length}\r\n")


async def _dashboard(request: Request, state: "State") -> None:
    from .dabbler import dashboard

    found = state.live and dashboard(state.parts(), state.meter.get("phases", 7))
    if found:
        await request.answer(OK, JSON, list(json_pieces(found)))
    else:  # not as JSON, which would pass for data
        reason = state.reason or "the meter withholds a value"
        await request.answer(UNAVAILABLE, "text/plain", [f"no data: {reason}".encode()])


async def _stored(request: Request, state: "State") -> None:
    history, words = state.history, request.path.split("/")[3:]
    if not (history and state.han_active):
        raise Refusal(_NOT_FOUND)
    prices, earlier = history.settings["prices"], history.earlier
    if request.path == "/api/store":
        about = {
            "version": 1,
            "time": history.time(),
            "utc_offset_min": history.utc_offset,
            "zone": state.meter["zone"],
            "rollover": state.meter["rollover"],
            "interval_min": history.minutes,
            "filling": not history.filled,
            "prices": dict(prices, spot=bool(prices["spot"]) or None),
            "peak": history.settings["peak"],
            "meters": earlier,
            "periods": bool(prices["import"]),
        }
        return await request.answer(OK, JSON, [json.dumps(about).encode()])
    if words == ["prices"]:
        return await _file(request, history.root.rpartition("/")[0] + "/price_periods.json", JSON)
    folder = history.folder
    if len(words) == 3 and words[0] in [meter["folder"] for meter in earlier]:
        folder = f"{history.root}/{words.pop(0)}"
    if len(words) != 2 or words[0] not in _SERIES.split() or not words[1].isdigit():
        raise Refusal(_NOT_FOUND)
    series = prices["spot"] if words[0] == "spot" else f"{folder}/{words[0]}"
    return await _file(request, f"{series}/{words[1]}", "application/octet-stream")


async def _file(request: Request, path: str, kind: str) -> None:
    try:
        return await answer_file(request, path, kind)
    except OSError:
        if request.answered:
            raise
    raise Refusal(_NOT_FOUND)

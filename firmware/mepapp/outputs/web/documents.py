"""The answers that are asked for seldom, or only every few seconds."""

import json

from mep.dates import iso
from mep.formats import json_pieces
from mepapp.metering.recent import STEP_MS
from mepapp.platform.http import JSON, OK, UNAVAILABLE, Refusal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from mepapp.metering.state import Bar, State

_TIMES_IN_A_PIECE = 12


def document(path: str, state: "State", status: "Callable[[], dict[str, Any]]") -> "Any":
    """The arguments of `Request.answer`."""
    if path == "/metrics":
        from .metrics import pieces

        given = state.values(), dict(status(), link=dict(status()["link"]))
        length = (
            f"Content-Length: {sum(map(len, pieces(*given)))}\r\n"  # or half would pass for all
        )
        return OK, "text/plain; version=0.0.4; charset=utf-8", pieces(*given), length
    if path == "/getDashDataWS":
        from .dabbler import dashboard

        found = state.live and dashboard(state.parts(), state.meter.get("phases", 7))
        if found:
            return OK, JSON, list(json_pieces(found))
        reason = state.reason or "the meter withholds a value"
        return (
            UNAVAILABLE,
            "text/plain",
            [f"no data: {reason}".encode()],
        )  # JSON would pass for data
    if path == "/api/recent":
        powers = state.recent.values(state.clock.now()) if state.recent and state.han_active else []
        return OK, JSON, [json.dumps({"step_s": STEP_MS // 1000, "power_net_w": powers}).encode()]
    raise Refusal("404 Not Found")


def columns(bars: "list[Bar]") -> "Any":
    """The same for a plot. In pieces, since a small heap may have no block that holds the whole."""
    pieces = [b'{"local_start": [']
    for at in range(0, len(bars), _TIMES_IN_A_PIECE):
        times = [iso(bar[0], "") for bar in bars[at : at + _TIMES_IN_A_PIECE]]
        pieces.append((", " * bool(at) + json.dumps(times)[1:-1]).encode())
    for start, column in (('], "energy_import_wh": ', 1), (', "energy_export_wh": ', 2)):
        pieces.append((start + json.dumps([bar[column] for bar in bars])).encode())
    return OK, JSON, pieces + [b"}"]

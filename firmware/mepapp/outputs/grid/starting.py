"""Starting those of the grid meters that the plan has. Each is loaded only then."""

from mepapp.platform import heap

from . import Feed

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from mepapp.metering.state import State
    from mepapp.platform.supervisor import Supervisor


def start(parts: "dict[str, Any]", state: "State", supervisor: "Supervisor") -> Feed:
    feed = Feed(state, parts["line"]["refresh_ms"])
    guests: dict[str, Any] = {}  # of the web server
    if "shelly" in parts:
        from .shelly_udp import Responder

        responder = Responder(parts["shelly"], feed)
        supervisor.start("shelly", responder.run)
        state.on_power = responder.tell
    if "sunspec" in parts:
        from .sunspec import Server

        supervisor.start("sunspec", Server(parts["sunspec"], feed).run)
    if "shelly_http" in parts:
        from . import shelly_http

        guests.update(dict.fromkeys(("/shelly", "/rpc", "/rpc/"), (shelly_http.respond, feed)))
    if "homewizard" in parts:
        from . import homewizard

        obis, telegrams = parts["homewizard"].pop("obis"), None
        if "p1" in parts or not heap.passing:
            from mepapp.outputs.p1.telegram import DIALECTS, Telegrams

            telegrams = Telegrams(DIALECTS["dsmr5"], obis)
        guests.update(dict.fromkeys(("/api", "/api/v1/"), (homewizard.respond, feed, telegrams)))
    if guests:
        parts["web"]["guests"] = guests
    return feed

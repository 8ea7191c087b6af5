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
    guests: dict[str, Any] = {}  # of the web server: a module, and what its `respond` takes
    if "shelly" in parts:
        from .shelly_udp import Responder

        responder = Responder(parts["shelly"], feed)
        supervisor.start("shelly", responder.run)
        state.on_power = responder.tell
    if "sunspec" in parts:
        from .sunspec import Server

        supervisor.start("sunspec", Server(parts["sunspec"], feed).run)
    if "shelly_http" in parts:
        guest: Any = "mepapp.outputs.grid.shelly_http", feed
        guests.update(dict.fromkeys(("/shelly", "/rpc", "/rpc/"), guest))
    if "homewizard" in parts:
        obis, telegrams = parts["homewizard"].pop("obis"), None
        if "p1" in parts or not heap.passing:
            from mepapp.outputs.p1.telegram import DIALECTS, Telegrams

            telegrams = Telegrams(DIALECTS["dsmr5"], obis)
        guest = "mepapp.outputs.grid.homewizard", feed, telegrams
        guests.update(dict.fromkeys(("/api", "/api/v1/"), guest))
    if guests:
        parts["web"]["guests"] = guests
    return feed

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
    if "shelly" in parts:
        from .shelly_udp import Responder

        responder = Responder(parts["shelly"], feed)
        supervisor.start("shelly", responder.listen)
        supervisor.start("shelly's answers", responder.follow)
    if "sunspec" in parts:
        from .sunspec import Server

        supervisor.start("sunspec", Server(parts["sunspec"], feed).run)
    if "shelly_http" in parts:
        from . import shelly_http

        _host(parts["web"], shelly_http.PATHS, shelly_http.Rpc(feed).respond)
    if "homewizard" in parts:
        from . import homewizard

        obis = parts["homewizard"]["obis"] if "p1" in parts or not heap.passing else None
        _host(parts["web"], homewizard.PATHS, homewizard.Api(feed, obis).respond)
    return feed


def _host(web: "dict[str, Any]", paths: "tuple[str, ...]", respond: "Any") -> None:
    web.setdefault("guests", {}).update(dict.fromkeys(paths, respond))

"""The owner's stage, on a board with no room to take a change while it reads the meter."""

from mep.runtime import Clock
from mepapp.platform import STATE
from mepapp.platform.http import UNAVAILABLE, Refusal, Request, attend
from mepapp.platform.sockets import listen, serve
from mepapp.platform.storage import Store
from mepapp.platform.supervisor import Supervisor
from mepapp.platform.watchdog import keep_up

from .changes import Changes
from .desk import Desk
from .gate import Gate
from .updates import Updates

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from mepapp.platform.wifi import Wifi
    from mepapp.settings.parts import Parts
    from mepboot.system import System

    from .changes import Warn

WAIT_MS = 45_000  # to join the network and be asked again
LINGER_MS = 20_000  # for another try after a refusal
_REGISTERED_MS = 1500  # in its place, since the utility may be waiting
_CLIENTS = 2


async def wait_for_a_change(
    parts: "Parts", wifi: "Wifi", board: "Any", system: "System", warning: "Warn"
) -> str:
    """Returns why the board is to restart, or nothing if nothing has changed."""
    clock = Clock()
    supervisor = Supervisor(clock)
    updates = Updates(parts["owner"], Store(STATE), {}, supervisor)
    linger_ms = _REGISTERED_MS if "registration" in parts else LINGER_MS
    working, end = 0, clock.now() + WAIT_MS

    async def work(request: Request) -> None:
        nonlocal working, end
        working += 1
        try:
            await Changes(board, supervisor, warning, updates).respond(request)
        finally:
            working, end = working - 1, clock.now() + linger_ms

    desk = Desk(Gate(clock, parts["login"]), work)

    async def respond(request: Request) -> None:
        if request.path not in ("/settings", "/api/settings", "/api/update"):
            raise Refusal(UNAVAILABLE)
        await desk.respond(request)

    async def web() -> None:
        server = listen(parts["web"]["bind"], parts["web"]["port"])
        await serve(server, clock, _CLIENTS, lambda client: attend(client, respond))

    supervisor.start("guard", keep_up, system, supervisor, None)
    wifi.start(supervisor, {})
    supervisor.start("web", web)
    while not supervisor.reason and (working or clock.now() < end):
        await clock.sleep(100)
    await supervisor.stop()
    return supervisor.reason

"""The web output: the routes that anyone may read, and on a board the owner's."""

import asyncio

from ...log import log
from . import routes
from .listener import HEAD_S, LONGEST_HEAD, MOST_CLIENTS, WRITE_S, Exchange, Listener, Refusal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ...app import App
    from ...setup.owner import Owner

__all__ = ("HEAD_S", "LONGEST_HEAD", "MOST_CLIENTS", "WRITE_S", "Server", "run")

_OWNERS = ("/settings", "/api/settings", "/api/update")


class Server(Listener):
    def __init__(self, app: "App") -> None:
        super().__init__(self._route)
        self.site = routes.Site(app)
        self._owner: Owner | None = None

    async def _route(self, exchange: Exchange) -> None:
        app = self.site.app
        if app.system and exchange.path in _OWNERS:
            try:
                from ...setup import owner

                self._owner = self._owner or owner.of(app)
            except MemoryError:
                raise Refusal("503 Service Unavailable")
            return await self._owner.respond(exchange)
        if exchange.method not in ("GET", "HEAD"):
            raise Refusal("405 Method Not Allowed")
        stream: Any = exchange
        try:
            await self.site.microdot.handle_request(stream, stream)
        finally:
            self.site.release(asyncio.current_task())
        return None


async def run(app: "App") -> None:
    def listening() -> None:
        host = app.settings["wifi.hostname"] + ".local" if app.board else app.bind
        app.notes["web"] = f"http://{host}:{app.web_port}/"
        log(f"web page: {app.notes['web']}")

    await Server(app).run(app.bind, app.web_port, listening)

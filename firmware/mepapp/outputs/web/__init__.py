"""The web page and its API. Set-up uses the listener alone, so microdot loads only in `run`."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ...app import App


async def run(app: "App") -> None:
    from . import server

    await server.run(app)

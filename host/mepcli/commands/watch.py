"""`mep watch`."""

from mepapp.desktop import Desktop
from mepapp.outputs import console

from ..meter import port as ports
from ..meter.connection import Connection, meter_command
from ..options import AsJson, Count, Refresh


@meter_command
async def watch(
    connection: Connection, as_json: AsJson = False, count: Count = None, refresh: Refresh = None
) -> None:
    """Print live readings, one a line."""
    settings = connection.settings(None, **{"meter.refresh_s": refresh, "console.format": "off"})
    with ports.opened(settings["meter.port"], settings["meter.baud"]) as port:
        app = Desktop(settings, port)
        # A wrong key or a dead line ends here, and later faults do not.
        app.poller.follow(*await app.new_plan())
        async with app:
            await console.follow(app.state, as_json, print, count)

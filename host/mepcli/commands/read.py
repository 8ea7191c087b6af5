"""`mep read`."""

from ..display.listing import listing
from ..meter.connection import Connection, meter_command
from ..options import AsJson


@meter_command
async def read(connection: Connection, as_json: AsJson = False) -> None:
    """Print one full reading."""
    async with connection.meter() as meter:
        reading = await meter.read()
    print(reading.to_json() if as_json else listing(reading))

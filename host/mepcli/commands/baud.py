"""`mep baud`."""

from typing import Annotated

import typer

from mep import baud as rates
from mepapp.platform import log

from ..meter.connection import Connection, meter_command
from ..meter.writes import AllowWrites, explained, require


@meter_command
async def baud(
    connection: Connection,
    rate: Annotated[int, typer.Argument(help="The new rate. --baud is the present one.")],
    allow_writes: AllowWrites = False,
) -> None:
    """Change the rate of this MEP port. Takes the advanced key."""
    require(allow_writes)
    async with connection.meter() as meter:
        with explained():
            await rates.change(meter, rate)
    log(f"the port is now at {rate} baud: give --baud {rate} from here on")

"""`mep message`."""

from typing import Annotated

import typer

from mep import control
from mepapp.platform import log

from ..meter.connection import Connection, meter_command
from ..meter.writes import AllowWrites, explained, require
from ..options import option


@meter_command
async def message(
    connection: Connection,
    text: Annotated[str, typer.Argument(help="Up to 8 characters. Empty takes a message down.")],
    minutes: Annotated[int, option("For this long. Default 60.", "N", min=1)] = 60,
    label: Annotated[str, option("Up to 4 characters to its left; 5 on Gen 4.", "TEXT")] = "",
    allow_writes: AllowWrites = False,
) -> None:
    """Put a message on the meter's own display. Takes the advanced key."""
    require(allow_writes)
    async with connection.meter() as meter:
        with explained():
            await control.show_message(meter, text, 60 * minutes, label)
    log(f"the message is up for {minutes} minutes" if text else "the message is down")

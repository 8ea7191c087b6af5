"""`mep clock`."""

from typing import Annotated

from mep import control
from mepapp.platform import log

from ..meter.connection import Connection, meter_command
from ..meter.writes import AllowWrites, explained, require
from ..options import option

_STEP_S = control.LARGEST_CLOCK_STEP_S


@meter_command
async def clock(
    connection: Connection,
    by: Annotated[
        int, option("Forward, or back if negative.", "SECONDS", min=-_STEP_S, max=_STEP_S)
    ],
    allow_writes: AllowWrites = False,
) -> None:
    """Adjust the meter's clock. The basic key is enough."""
    require(allow_writes)
    async with connection.meter() as meter:
        with explained():
            await control.adjust_clock(meter, by)
    log(f"the meter is moving its clock by {by} s, a little each minute")

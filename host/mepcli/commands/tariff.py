"""`mep tariff`."""

from typing import Annotated

import typer

from mep import control
from mepapp.platform import SettingsError, log

from ..meter.connection import Connection, meter_command
from ..meter.writes import AllowWrites, explained, require
from ..options import option


@meter_command
async def tariff(
    connection: Connection,
    number: Annotated[str, typer.Argument(help="From 1, or off to end an override.")],
    minutes: Annotated[int | None, option("For this long.", "N", min=1)] = None,
    hold: Annotated[bool, option("Until it is ended.", None, "--hold")] = False,
    calendar: Annotated[
        int | None, option("The calendar ID to show. Default: as now.", "N", min=0, max=2**32 - 1)
    ] = None,
    allow_writes: AllowWrites = False,
) -> None:
    """Override the tariff, by default until the calendar's next switch. Takes the advanced key."""
    number = number.strip().lower()
    if number not in ("off", *"12345678"):
        raise SettingsError("the tariff must be from 1 to 8, or off")
    require(allow_writes)
    chosen = None if number == "off" else int(number)
    async with connection.meter() as meter:
        with explained():
            seconds = minutes and 60 * minutes
            await control.override_tariff(meter, chosen, seconds, hold=hold, calendar=calendar)
        log(f"the tariff in force is {(await meter.tariff()).get('tariff', 'not told')}")

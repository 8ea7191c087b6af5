"""`mep clock`, `mep tariff`, `mep message` and `mep baud`: changes for the advanced key."""

from typing import Annotated

import typer

from mep import baud as rates
from mep import control
from mepapp.platform import SettingsError
from mepapp.platform.log import log

from .connection import Connection, meter_command, option
from .writing import AllowWrites, explained, require

_STEP_S = control.LARGEST_CLOCK_STEP_S


@meter_command
async def clock(
    connection: Connection,
    by: Annotated[
        int, option("Forward, or back if negative.", "SECONDS", min=-_STEP_S, max=_STEP_S)
    ],
    allow_writes: AllowWrites = False,
) -> None:
    """Adjust the meter's clock."""
    require(allow_writes)
    async with connection.meter() as meter:
        with explained():
            await control.adjust_clock(meter, by)
    log(f"the meter is moving its clock by {by} s, a little each minute")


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
    """Override the tariff, by default until the calendar's next switch."""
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


@meter_command
async def message(
    connection: Connection,
    text: Annotated[str, typer.Argument(help="Up to 8 characters. Empty takes a message down.")],
    minutes: Annotated[int, option("For this long. Default 60.", "N", min=1)] = 60,
    label: Annotated[str, option("Up to 4 characters to its left; 5 on Gen 4.", "TEXT")] = "",
    allow_writes: AllowWrites = False,
) -> None:
    """Put a message on the meter's own display."""
    require(allow_writes)
    async with connection.meter() as meter:
        with explained():
            await control.show_message(meter, text, 60 * minutes, label)
    log(f"the message is up for {minutes} minutes" if text else "the message is down")


@meter_command
async def baud(
    connection: Connection,
    rate: Annotated[int, typer.Argument(help="The new rate. --baud is the present one.")],
    allow_writes: AllowWrites = False,
) -> None:
    """Change the rate of this MEP port."""
    require(allow_writes)
    async with connection.meter() as meter:
        with explained():
            await rates.change(meter, rate)
    log(f"the port is now at {rate} baud: give --baud {rate} from here on")

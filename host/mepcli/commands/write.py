"""`mep write`."""

from typing import Annotated

import typer

from mep import messages
from mep.tables.layout import table_name
from mepapp.platform import SettingsError, log

from ..meter.connection import Connection, meter_command
from ..meter.writes import AllowWrites, hex_bytes, require
from ..options import option
from ..table_names import table_number


@meter_command
async def write(
    connection: Connection,
    name: Annotated[str, typer.Argument(help="The table, as in ET50.")],
    data: Annotated[str, typer.Argument(help="The bytes, in hex.")],
    offset: Annotated[int, option("Default 0.", "N", min=0, max=messages.MAX_OFFSET)] = 0,
    allow_writes: AllowWrites = False,
) -> None:
    """Write raw bytes into a table."""
    table, contents = table_number(name), hex_bytes(data)
    if not contents:
        raise SettingsError("there is no data to write")
    require(allow_writes)
    async with connection.meter() as meter:
        await meter.client.write(table, contents, offset)
    log(f"wrote {len(contents)} bytes at {table_name(table)}.{offset}")

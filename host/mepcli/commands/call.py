"""`mep call`."""

from typing import Annotated

import typer

from mep.peripheral.posts import LONGEST_DIRECT
from mep.procedures import Call

from ..meter.connection import Connection, meter_command
from ..meter.writes import AllowWrites, hex_bytes, require
from ..options import option
from ..table_names import procedure_number

_LONGEST_PARAMETERS = LONGEST_DIRECT + 4  # EP39's, with its header


@meter_command
async def call(
    connection: Connection,
    name: Annotated[str, typer.Argument(help="The procedure, as in EP17.")],
    parameters: Annotated[str, typer.Argument(help="Its parameters, in hex.")] = "",
    answer: Annotated[int, option("Bytes of the answer to print.", "N", min=0, max=255)] = 0,
    allow_writes: AllowWrites = False,
) -> None:
    """Call a procedure."""
    wanted = Call(procedure_number(name), hex_bytes(parameters), answer)
    require(allow_writes)
    async with connection.meter() as meter:
        if len(wanted.parameters) <= _LONGEST_PARAMETERS:
            result = await meter.procedures.run(wanted)
        else:
            async with meter.transactions as transactions:
                result = await meter.procedures.run(wanted, transactions.send)
    print(f"completed {result.hex(' ')}".rstrip())

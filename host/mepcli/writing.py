"""`mep write`, `mep call` and `mep deregister`: commands that change the meter."""

import contextlib
from collections.abc import Iterator
from typing import Annotated

import typer

from mep import ProcedureFailed, Refused, messages
from mep.peripheral import registration
from mep.peripheral.posts import LONGEST_DIRECT
from mep.procedures import Call
from mep.tables.layout import table_name
from mepapp.platform import SettingsError
from mepapp.platform.log import log

from .connection import Connection, meter_command, option
from .names import procedure_number, table_number

AllowWrites = Annotated[bool, option("Really do it.", None, "--allow-writes")]
_NOT_PERMITTED = "the key does not permit it"
_LONGEST_PARAMETERS = LONGEST_DIRECT + 4  # EP39's, with its header


def require(allow_writes: bool) -> None:
    if not allow_writes:
        raise SettingsError("this would change the meter: add --allow-writes if you mean it")


@contextlib.contextmanager
def explained() -> Iterator[None]:
    """A value that the library turns down is bad usage, and a refused key gets its advice."""
    try:
        yield
    except ValueError as error:
        raise SettingsError(str(error)) from None
    except (Refused, ProcedureFailed) as error:
        if _NOT_PERMITTED in str(error):
            error.advice = "This takes the advanced key, given with --key-type advanced."
        raise


def hex_bytes(text: str) -> bytes:
    try:
        return bytes.fromhex(text.replace(":", " ").replace("-", " "))
    except ValueError:
        raise SettingsError("the data must be pairs of hex digits") from None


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


@meter_command
async def deregister(connection: Connection, allow_writes: AllowWrites = False) -> None:
    """Remove the device that is registered on this port."""
    require(allow_writes)
    async with connection.meter() as meter:
        handle = await registration.leave(meter)
    print(f"removed the device with handle {handle}" if handle else "no device was registered")

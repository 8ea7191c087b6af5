"""`mep deregister`."""

from mep.peripheral import registration

from ..meter.connection import Connection, meter_command
from ..meter.writes import AllowWrites, require


@meter_command
async def deregister(connection: Connection, allow_writes: AllowWrites = False) -> None:
    """Remove the device that is registered on this port."""
    require(allow_writes)
    async with connection.meter() as meter:
        handle = await registration.leave(meter)
    print(f"removed the device with handle {handle}" if handle else "no device was registered")

"""The M-Bus operations that write to the meter. They all need the advanced key."""

import struct

from ..errors import BadTable, NoAnswer
from ..tables import mbus as tables
from ..tables.devices import ET15, ET15_ENTRY, ET15_HEADER_SIZE
from . import data_types

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..meter import Meter
    from .bus import Device
    from .reads import Read

_BILLING_READ, _STATUS_READ, _WRITE_DATA = 2, 3, 4
_FIRST_TRANSACTION, _TRANSACTIONS = 0x400, 0x100  # the range that the guide gives MEP devices
_SUCCESS = 1
_POLL_MS = 1000
_PATIENCE_MS = 180_000  # requests of others may be ahead in the queue


async def read_now(meter: "Meter", device: "Device") -> "Read | None":
    """Have the meter read the device at once. Each read costs a battery-powered device a little."""
    await _request(meter, device, _BILLING_READ)
    return await meter.mbus.stored(await meter.mbus.device(device.number))


async def read_status(meter: "Meter", device: "Device") -> "Device":
    await _request(meter, device, _STATUS_READ)
    return await meter.mbus.device(device.number)


async def send(meter: "Meter", device: "Device", data: bytes) -> None:
    """Send the device user data as it stands, such as a command to its valve."""
    most = (await meter.port()).limits["write_entry_size"] - 1
    if not 0 < len(data) <= most:
        raise ValueError(f"the meter passes on from 1 to {most} bytes")
    await _request(meter, device, _WRITE_DATA, bytes([len(data)]) + data)


async def watch_control(meter: "Meter", device: "Device", header: bytes) -> None:
    """Have the meter keep the value of the record with this header as the valve's status."""
    await _watch(meter, device, header, "control_type")


async def monitor_command(meter: "Meter", device: "Device", header: bytes) -> None:
    """Have the meter log an event whenever a command with this header goes to the device."""
    await _watch(meter, device, header, "monitored_type")


async def _watch(meter: "Meter", device: "Device", header: bytes, field: str) -> None:
    number, offset, entries = data_types.define(await meter.consistently(data_types.read), header)
    if entries:
        await meter.client.write(tables.ET57_ENTRY.table, entries, offset)
    offset = await meter.mbus.et34_base(device) + tables.ET34_ENTRY.offset(field)
    await meter.client.write(tables.ET34_ENTRY.table, bytes([number]), offset)


async def _request(meter: "Meter", device: "Device", kind: int, data: bytes = b"") -> None:
    clock = meter.link.clock
    number = _FIRST_TRANSACTION + meter.channel.random(1)[0]
    used = [entry["transaction"] for entry in await _queue(meter)]
    while number in used:
        number = _FIRST_TRANSACTION + (number + 1) % _TRANSACTIONS
    await meter.call(tables.EP19, struct.pack("<HHB", number, device.handle, kind) + data)

    deadline = clock.now() + _PATIENCE_MS
    while clock.now() < deadline:
        await clock.sleep(_POLL_MS)
        results = [
            entry["result"] for entry in await _queue(meter) if entry["transaction"] == number
        ]
        if results == [_SUCCESS]:
            return
        if results != [0]:
            break
    raise NoAnswer(f"M-Bus device {device.number} did not carry out the request")


async def _queue(meter: "Meter") -> "list[dict[str, int]]":
    limits = (await meter.port()).limits
    count, size = limits["request_queue_size"], limits["request_entry_size"]
    data = await meter.client.read(ET15.table, ET15_HEADER_SIZE, count * size)
    if len(data) < count * size or size < ET15_ENTRY.span()[1]:
        raise BadTable("ET15 does not have the dimensions that ET11 gives")
    return [ET15_ENTRY.decode(data[index * size :]) for index in range(count)]

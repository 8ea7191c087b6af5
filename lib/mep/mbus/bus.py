"""The gas, water and heat meters that the electricity meter reads, numbered 1 to 4."""

from ..description import Description, optional
from ..errors import BadTable, NotRecorded, Refused
from ..tables import devices, logs, system
from ..tables import mbus as tables

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ..history.ring import Ring
    from ..meter import Meter
    from .reads import Read


class Device:
    """`answers` rises with each read of it. `down` says that the meter has lost touch with it."""

    def __init__(self, number: int, entry: "dict[str, int]") -> None:
        self.number = number
        self.handle = entry["handle"]
        self.down = entry["status"] == tables.DOWN
        self.attempts = entry["attempts"]
        self.answers = entry["answers"]
        self.alarms = entry.get("device_alarms", 0)
        self.stored_size = entry["stored_size"]


class Bus:
    """Only reads. What writes is in `mbus.commands`."""

    def __init__(self, meter: "Meter") -> None:
        self._meter = meter
        self._client = meter.client

    async def devices(self) -> "list[Device]":
        async def job(description: Description) -> "list[Device]":
            size = (await description.fields(system.ET11)).get("status_entry_size", 0)
            try:
                count = devices.ET14_HEADER_SIZE + tables.SLOTS * size
                data = await self._client.read(tables.ET14.table, 0, count)
            except Refused:
                return []
            occupied = tables.ET14.decode(data).get("occupied", 0) if size else 0
            found = []
            for slot in range(tables.SLOTS):
                start = devices.ET14_HEADER_SIZE + slot * size
                entry = tables.ET14_ENTRY.decode(data[start : start + size])
                if occupied >> slot & 1 and "answers" in entry and entry["handle"]:
                    found.append(Device(slot + 1, entry))
            return found

        return await self._meter.consistently(job)

    async def device(self, number: int) -> Device:
        for device in await self.devices():
            if device.number == number:
                return device
        raise NotRecorded(f"the meter has no M-Bus device {number}")

    async def stored(self, device: Device) -> "Read | None":
        """What ET16 has: the device's first read, or its last on demand."""
        from .reads import Read

        size = await self._meter.consistently(self._entry_size)
        if device.stored_size <= tables.READ_HEADER_SIZE:
            return None
        start = (device.number - 1) * size
        for _ in range(3):  # it may take two frames, and the meter may store another read between
            data = await self._client.read(tables.READ.table, start, min(device.stored_size, size))
            again = await self.device(device.number)
            if (again.handle, again.answers) == (device.handle, device.answers):
                return Read(device.number, data)
            device = again
        raise BadTable("ET16 keeps changing")

    async def reads(self, device: Device, most: int = 1) -> "list[Read]":
        """Up to `most` of its latest reads, oldest first."""
        reads: list[Read] = []
        for ring in await self._meter.consistently(_rings):
            await _walk(await ring.open(), device, reads, most)
        reads.reverse()
        stored = await self.stored(device)
        if stored and not any(stored.same_as(read) for read in reads):
            reads.insert(len([read for read in reads if stored.follows(read)]), stored)
        return reads[-most:]

    async def latest(self, device: Device) -> "Read | None":
        reads = await self.reads(device)
        return reads[0] if reads else None

    async def control_status(self, device: Device, read: "Read | None" = None) -> "int | None":
        """The valve's status byte, as the device sends it. None unless ET34 names its record.

        ET58 holds 0 for a device that has no valve, so give one of its reads to rule that out.
        """
        from .data_types import headers

        control_type = (await self.configuration(device)).get("control_type")
        if not control_type:
            return None
        if read and not read.has(
            await headers(self._client, control_type, self._meter.description)
        ):
            return None
        base = (device.number - 1) * tables.ET58_ENTRY_SIZE
        return (await optional(self._client, tables.ET58_ENTRY, base=base)).get("control_status")

    async def configuration(self, device: Device) -> "dict[str, Any]":
        return await optional(self._client, tables.ET34_ENTRY, base=await self.et34_base(device))

    async def et34_base(self, device: Device) -> int:
        limits = (await self._meter.port()).limits
        return (device.number - 1) * limits["config_2_entry_size"]

    async def _entry_size(self, description: Description) -> int:
        size: int = (await description.fields(system.ET11))["data_entry_size"]
        return size


async def _rings(description: Description) -> "list[Ring]":
    """The logs of scheduled reads. Newer entries wait in ET74 until ET45 has room."""
    from ..history.logs import capacity_in_et54
    from ..history.ring import Ring, dimensions

    capacity, size = await dimensions(description, logs.ET45)
    waiting = await capacity_in_et54(description, "et74_entries", (3, 60)) if size else 0
    both = ((logs.ET74, logs.WIDE_HEADER, waiting), (logs.ET45, logs.HEADER, capacity))
    return [Ring(description, table, header, count, size) for table, header, count in both if count]


async def _walk(ring: "Ring", device: Device, reads: "list[Read]", most: int) -> None:
    """Add the device's entries, newest first. Their order counts: local time can go back."""
    from .reads import Read

    for entry in range(ring.count - 1, -1, -1):
        if len(reads) == most:
            return
        head = tables.LOGGED_READ.decode(await ring.peek(entry, sum(tables.LOGGED_READ.span())))
        if head["handle"] == device.handle:
            data = await ring.peek(entry, min(2 + head["length"], ring.entry_size))
            if await ring.oldest_intact() > entry:
                return
            read = Read(device.number, data[devices.ET45_HEADER_SIZE :], scheduled=True)
            if not any(read.same_as(other) for other in reads):  # ET74's may be in ET45 too
                reads.append(read)

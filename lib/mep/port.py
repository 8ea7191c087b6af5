"""Which of the meter's MEP ports we are on, and where that port's entries lie."""

from .description import Description, optional
from .errors import BadTable, Refused
from .tables import devices, system
from .tables.layout import Layout

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_FIRST_WITH_TWO_PORTS = (4,)
_ET50_FIXED_SIZE, _ET50_SOURCE_SIZE, _ET50_RESERVED_SIZE = 35, 6, 2


class Port:
    """`number` is 1 or 2. `shared` says whether another device may be on the other port."""

    def __init__(self, description: Description, et11: "dict[str, int]") -> None:
        self.client = description.client
        self.limits = et11
        self.number = 1
        self.shared = False
        self._description = description
        self._bases = {devices.ET50_ENTRY: 0, devices.ET51_ENTRY: 0}

    def base(self, entry: Layout) -> int:
        """Where our entry of ET13, ET14, ET50 or ET51 starts."""
        slot = devices.FIRST_MEP_SLOT + self.number - 1
        if entry is devices.ET13_ENTRY:
            return slot * self.limits["config_entry_size"]
        if entry is devices.ET14_ENTRY:
            return devices.ET14_HEADER_SIZE + slot * self.limits["status_entry_size"]
        return self._bases[entry]

    async def read(self, entry: Layout, *names: str) -> "dict[str, Any]":
        """The named fields of our entry, which must all be there."""
        fields = await self.client.read_fields(entry, *names, base=self.base(entry))
        if any(name not in fields for name in names):
            raise BadTable(f"a table is too short to hold MEP port {self.number}")
        return fields

    async def write(self, entry: Layout, offset: int, data: bytes) -> None:
        await self.client.write(entry.table, data, self.base(entry) + offset)

    async def response_table(self) -> int:
        if self.number == 2:
            return devices.ET85
        flags = (await self.read(devices.ET50_ENTRY, "flags"))["flags"]
        return devices.ET59 if flags & await self.et59_flag() else devices.BT08

    async def et59_flag(self) -> int:
        """ET50's flag that asks for answers in ET59, or 0 where that table cannot be read.

        The guide gives two versions for the first firmware that has it, so we ask the meter.
        """
        known = self._description.known
        if devices.ET59 not in known:
            try:
                await self.client.read(devices.ET59, 0, 1)
                known[devices.ET59] = devices.ET59_RESPONSE
            except Refused:
                known[devices.ET59] = 0
        flag: int = known[devices.ET59]
        return flag

    async def alerts(self) -> "tuple[int, bytes]":
        """ET13's alert flags, and the non-urgent downlink data behind them."""
        entry = devices.ET13_ENTRY
        start = entry.offset("alerts")
        size = self.limits["config_entry_size"] - start
        data = await self.client.read(entry.table, self.base(entry) + start, size)
        if not data:
            raise BadTable(f"ET13 has no entry for MEP port {self.number}")
        return data[0], data[entry.offset("downlink") - start :]

    async def configuration(self) -> "dict[str, Any]":
        """Our entry of ET51."""
        entry = devices.ET51_ENTRY
        names = await self._description.offered(entry)
        return await self.client.read_fields(entry, *names, base=self.base(entry))

    async def has_han_switch(self) -> bool:
        return "deactivate_han" in await self._description.offered(devices.ET51_ENTRY)

    async def _identify(self) -> None:
        firmware = await self._description.firmware()
        if firmware and firmware < _FIRST_WITH_TWO_PORTS:
            return
        if (await optional(self.client, devices.ET70)).get("channel") != 2:
            et54 = await optional(self.client, devices.ET54)
            self.shared = bool(firmware and et54.get("multiple_mep_clients"))
            return
        self.number, self.shared = 2, True
        self._bases[devices.ET51_ENTRY] = sum(devices.ET51_ENTRY.span())
        # ET11 leaves two sizes open: the guide's, and ETSI's older one. A full read is not
        # padded, so a meter that has the older one says so by the count in its reply.
        size = _ET50_FIXED_SIZE + _ET50_SOURCE_SIZE * self.limits["data_sources"]
        older = size - _ET50_RESERVED_SIZE
        et50 = await self.client.read_full(devices.ET50_ENTRY.table)
        channels = max(self.limits.get("mep_channels", 0), 2)
        self._bases[devices.ET50_ENTRY] = older if len(et50) == channels * older else size


async def find(description: Description) -> Port:
    if Port not in description.known:
        et11 = await description.fields(system.ET11)
        if "data_sources" not in et11:
            raise BadTable("the meter has no usable ET11, so its MEP tables cannot be located")
        port = Port(description, et11)
        await port._identify()
        description.known[Port] = port
    found: Port = description.known[Port]
    return found

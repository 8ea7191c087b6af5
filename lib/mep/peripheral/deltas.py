"""Delta alerts: the meter watches sources for us in ET71, which it forgets when it restarts."""

import struct

from ..errors import BadTable, TooLarge
from ..tables.devices import ET71_ENTRY
from .handlers import Handlers
from .posts import CLEAR_DELTA_ALERT, Post

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ..meter import Meter

_ENTRY_SIZE = ET71_ENTRY.span()[1]


class Deltas:
    def __init__(self, meter: "Meter", handlers: Handlers, wanted: "dict[int, int]") -> None:
        if not all(0 <= source <= 0xFFFF and 0 < wanted[source] <= 0xFFFF for source in wanted):
            raise ValueError("a source ID has 16 bits, and a delta is from 1 to 65535")
        self.meter = meter
        self.handlers = handlers
        self.wanted = sorted(wanted.items())
        self._fired: dict[int, int] = {}

    async def arm(self) -> "list[dict[str, Any]]":
        """Write the entries that are not as we want them. Returns them all as they were."""
        if not self.wanted:
            return []
        port = await self.meter.port()
        count = port.limits.get("delta_sources", 0)
        room = count // 2 if port.shared else count  # the ports have one ET71 between them
        if len(self.wanted) > room:
            raise TooLarge(f"this meter watches at most {room} sources for us")
        base = (port.number - 1) * room * _ENTRY_SIZE
        size = len(self.wanted) * _ENTRY_SIZE
        data = await port.client.read(ET71_ENTRY.table, base, size)
        if len(data) < size:
            raise BadTable("ET71 does not have the dimensions that ET11 gives")
        entries = []
        for index, wanted in enumerate(self.wanted):
            entry = ET71_ENTRY.decode(data[index * _ENTRY_SIZE :])
            if (entry["source"], entry["delta"]) == wanted:
                entries.append(entry)
            else:
                offset = base + index * _ENTRY_SIZE
                await port.client.write(ET71_ENTRY.table, struct.pack("<HH", *wanted), offset)
        return entries

    async def serve(self) -> None:
        before = {entry["source"]: entry for entry in await self.arm()}
        for source, entry in before.items():
            if entry["alert_state"]:
                self._fired[source] = entry["sampled"]
        await Post(CLEAR_DELTA_ALERT).send(self.meter)
        for entry in await self.arm():  # one that fired just ahead of the clearing shows only so
            source = entry["source"]
            moved = entry["comparison"] != before.get(source, entry)["comparison"]
            if moved and not entry["alert_state"]:
                self._fired[source] = entry["sampled"]
        await self.tell()

    async def tell(self) -> None:
        while self._fired:
            await self.handlers.tell("delta", *self._fired.popitem())

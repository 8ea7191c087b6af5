"""EP39, by which a device posts data and alarms, completes requests and clears alerts."""

import struct

from ..description import Description, optional
from ..errors import ProcedureFailed, TooLarge
from ..procedures import Call
from ..tables import devices
from ..tables.layout import EXTENDED

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..meter import Meter

EP39 = EXTENDED + 39

# The data types. ON_DEMAND and NON_URGENT each have a twin, one higher, that carries alarms.
ALARMS_ONLY = 0
ON_DEMAND = 1
NON_URGENT = 3
SWITCHOVER_SUCCEEDED = 5
SWITCHOVER_FAILED = 6
COMPLETE_REQUEST = 9
CLEAR_MBUS_ALERT = 10
UNSOLICITED_URGENT = 11
CLEAR_DELTA_ALERT = 12

LONGEST_DIRECT = 194  # more goes through ET52
_ET45 = EXTENDED + 45


class Post:
    """One use of EP39. Send the same Post again after any error: it never arrives twice."""

    def __init__(self, data_type: int, data: bytes = b"", alarms: "int | None" = None) -> None:
        if not isinstance(data, (bytes, bytearray)):
            raise TypeError("a post's data must be bytes")
        if len(data) > 0xFFFF:
            raise TooLarge(f"a post of {len(data)} bytes fits no meter")
        if alarms is not None and not 0 <= alarms <= 0xFF:
            raise ValueError("alarms are one byte")
        self.data_type = data_type
        self.size = len(data)
        if alarms is not None and data_type in (ON_DEMAND, NON_URGENT):
            data_type += 1
        self._call = Call(EP39, struct.pack("<BBH", data_type, alarms or 0, len(data)) + data)

    async def check_size(self, meter: "Meter") -> None:
        if self.data_type not in (ON_DEMAND, NON_URGENT, UNSOLICITED_URGENT):
            return
        room = (await meter.port()).limits["data_entry_size"] - devices.ET16_MEP_HEADER_SIZE
        if self.data_type == NON_URGENT:
            room = min(room, await meter.consistently(_room_in_et45))
        if self.size > LONGEST_DIRECT:
            overhead = len(self._call.message()) - self.size
            room = min(room, await meter.transactions.room() - overhead)
        if self.size > room:
            raise TooLarge(f"a post of {self.size} bytes does not fit: this meter takes {room}")

    async def send(self, meter: "Meter") -> None:
        await self.check_size(meter)
        call = self._call
        if self.size <= LONGEST_DIRECT or call.result is not None:
            await self._run(meter, False)
        else:
            async with meter.transactions:
                await self._run(meter, True)

    async def _run(self, meter: "Meter", long: bool) -> None:
        try:
            await meter.procedures.run(self._call, meter.transactions.send if long else None)
        except ProcedureFailed:
            self._call = Call(EP39, self._call.parameters)  # that call is over
            raise


async def _room_in_et45(description: Description) -> int:
    """Non-urgent data goes to ET45 where the utility has set that log up, and else to ET16."""
    entry = devices.ET36_ENTRY
    if _ET45 not in description.known:
        base = devices.ET36_HEADER_SIZE + devices.ET36_INDEX_OF_ET45 * devices.ET36_ENTRY_SIZE
        description.known[_ET45] = await optional(description.client, entry, base=base)
    log = description.known[_ET45]
    if log.get("log") != _ET45 or not log.get("entries"):
        return 0xFFFF
    size: int = log["entry_size"]
    return size - devices.ET45_HEADER_SIZE - devices.ET16_MEP_HEADER_SIZE

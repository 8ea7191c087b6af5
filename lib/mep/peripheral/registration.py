"""Making ourselves known to the meter, and so to the utility, through ET50."""

import struct

from ..errors import MepError, ProcedureFailed
from ..procedures import CONFLICT, Call
from ..tables.devices import ET14_ENTRY, ET50_ENTRY, REGISTERED
from ..tables.layout import EXTENDED

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..meter import Meter

EP17 = EXTENDED + 17

# What `Registration.status` can be.
UNKNOWN = "not yet registered"
ACTIVE = "registered"
REMOVED = "removed by the utility"
LEFT = "deregistered"

LONGEST_UNIQUE_ID = 19
_IDENTIFICATION_SIZE = 30
_STANDARD_FORMAT = 0x800000
_CLASS_OSGP = 5
# Device type and subtype unspecified, interface 1. Another string would be another device to the
# meter, so this must not change with our releases.
_PROGRAM_ID = b"\0\0\1\0"
_PLAIN_REMOVAL = 0
_FIRST_PAUSE_MS, _LAST_PAUSE_MS = 500, 16_000  # between looks for our handle: each is doubled


class NotDiscovered(MepError):
    kind = "not_discovered"
    cause = "the meter has not given us a handle"
    advice = "Ask the utility whether the meter's discovery of MEP devices is switched on."


def identification(manufacturer_id: int, unique_id: bytes) -> bytes:
    if not 0 <= manufacturer_id < _STANDARD_FORMAT:
        raise ValueError("a manufacturer ID has 23 bits")
    if not 0 < len(unique_id) <= LONGEST_UNIQUE_ID:
        raise ValueError("a unique ID is 1 to 19 bytes")
    text = (_STANDARD_FORMAT | manufacturer_id).to_bytes(3, "big")
    text += (
        bytes((_CLASS_OSGP, len(_PROGRAM_ID))) + _PROGRAM_ID + bytes((len(unique_id),)) + unique_id
    )
    return text + bytes(_IDENTIFICATION_SIZE - len(text))


def removal(handle: int) -> Call:
    return Call(EP17, struct.pack("<BH", _PLAIN_REMOVAL, handle))


async def remove(meter: "Meter") -> int:
    """Remove whichever device holds our port. Returns its handle, or 0 if there was none."""
    handle: int = (await (await meter.port()).read(ET14_ENTRY, "handle"))["handle"]
    if handle:
        try:
            await meter.procedures.run(removal(handle))
        except ProcedureFailed as failure:
            if failure.result != CONFLICT:  # which means that it has gone meanwhile
                raise
    return handle


async def leave(meter: "Meter") -> int:
    """`remove`, and wipe the identification, so that it does not look like the utility's doing."""
    handle = await remove(meter)
    port = await meter.port()
    if any((await port.read(ET50_ENTRY, "identification"))["identification"]):
        await port.write(ET50_ENTRY, 0, bytes(_IDENTIFICATION_SIZE))
    return handle


class Registration:
    """The meter is the record: our string with its flag cleared means that we were removed."""

    def __init__(self, meter: "Meter", manufacturer_id: int, unique_id: bytes) -> None:
        self.meter = meter
        self.identification = identification(manufacturer_id, unique_id)
        self.status = UNKNOWN
        self.handle = 0
        self._flags = 0
        self._pause_ms = _FIRST_PAUSE_MS

    async def holds(self) -> bool:
        """Whether ET50 still says what `ensure` found or put there."""
        ours, flags = await self._read()
        if self.status == REMOVED:
            return ours and not flags & REGISTERED
        return ours and flags == self._flags

    async def ensure(self, alerts: int = 0, again: bool = False) -> None:
        """Be registered, writing only what is not so yet. After a removal, only if `again`."""
        port = await self.meter.port()
        self._flags = REGISTERED | await port.et59_flag() | alerts
        ours, flags = await self._read()
        if ours and not flags & REGISTERED and not again:
            self.status, self.handle = REMOVED, 0
            return
        if not ours or flags != self._flags:
            self.status, self._pause_ms = UNKNOWN, _FIRST_PAUSE_MS
            if not ours:
                await remove(self.meter)
            try:  # one write, so that a restart never finds our string without its flag
                await port.write(ET50_ENTRY, 0, self.identification + bytes((self._flags,)))
            finally:
                self.meter.procedures.forget()
        self.handle = await self._discovered()
        self.status = ACTIVE

    async def leave(self) -> None:
        """Deregister, if the port's device is us."""
        if (await self._read())[0]:
            await leave(self.meter)
        self.status, self.handle = LEFT, 0

    async def _read(self) -> "tuple[bool, int]":
        entry = await (await self.meter.port()).read(ET50_ENTRY, "identification", "flags")
        return entry["identification"] == self.identification, entry["flags"]

    async def _discovered(self) -> int:
        """A meter that has let half a minute pass is not waited for again: it gets one look."""
        port = await self.meter.port()
        while True:
            handle: int = (await port.read(ET14_ENTRY, "handle"))["handle"]
            if handle:
                return handle
            self.status = UNKNOWN
            if self._pause_ms > _LAST_PAUSE_MS:
                raise NotDiscovered()
            await self.meter.link.clock.sleep(self._pause_ms)
            self._pause_ms *= 2

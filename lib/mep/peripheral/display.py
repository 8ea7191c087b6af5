"""Values and icons of ours on the meter's own display, through ET50."""

import struct

from ..tables.devices import ET50_ENTRY

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..meter import Meter

# Icons beside a value. Add them up for several.
EURO, DOLLAR, DATE, TIME, KVARH, KWH, KVAR, KW, MINUS = 1, 2, 4, 8, 16, 32, 64, 128, 256
# States of the house icon.
OFF, ON, FLASH = 0, 1, 2

_FIRST = ET50_ENTRY.span()[1]
_ICONS_SIZE, _VALUE_SIZE = 2, 4


async def show(meter: "Meter", index: int, value: int, icons: int = 0) -> None:
    """Set one of our data sources. It appears if the utility has put it in the display list."""
    port = await meter.port()
    count = port.limits["data_sources"]
    if not (0 <= index < count and -(1 << 31) <= value < 1 << 31 and 0 <= icons < 2 * MINUS):
        raise ValueError(f"there are {count} data sources, each a signed 32-bit value with icons")
    await port.write(ET50_ENTRY, _FIRST + _ICONS_SIZE * index, struct.pack("<H", icons))
    offset = _FIRST + _ICONS_SIZE * count + _VALUE_SIZE * index
    await port.write(ET50_ENTRY, offset, struct.pack("<i", value))


async def house_icon(meter: "Meter", state: int) -> None:
    if state not in (OFF, ON, FLASH):
        raise ValueError("the house icon is OFF, ON or FLASH")
    port = await meter.port()
    offset = _FIRST + (_ICONS_SIZE + _VALUE_SIZE) * port.limits["data_sources"]
    await port.write(ET50_ENTRY, offset, bytes((state,)))

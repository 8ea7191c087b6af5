"""Changing how the meter runs, with the utility's consent. Only the clock takes the basic key."""

import struct

from . import dates
from .description import Description, optional
from .errors import BadTable
from .tables.layout import EXTENDED, UINT8, UINT32, Layout

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .meter import Meter

LARGEST_CLOCK_STEP_S = 600
MESSAGE_SIZE = 8

_EP16 = EXTENDED + 16
_ET47 = EXTENDED + 47
_ET23 = Layout(EXTENDED + 23, calendar=(95, UINT32))
_NO_OVERRIDE = 255
_UNTIL_THE_NEXT_SWITCH, _UNTIL_CANCELLED, _FOR_A_DURATION = 0, 1, 2

# The message's ID starts at this offset. The ID, its decimal points, the text, the start and the
# end follow each other, and then come these flags.
_ET55 = EXTENDED + 55
_MESSAGE_AT = 52
_MESSAGE_FLAGS = Layout(_ET55, flags=(0, UINT8))
_OVERRIDDEN = 0x02
_TIME_SIZE = 6


async def adjust_clock(meter: "Meter", seconds: int) -> None:
    """Move the clock forward, or back. The meter does it gradually, a few seconds a minute."""
    if not 0 < abs(seconds) <= LARGEST_CLOCK_STEP_S:
        raise ValueError(f"the clock moves by 1 to {LARGEST_CLOCK_STEP_S} seconds either way")
    await meter.call(_EP16, bytes(_TIME_SIZE) + struct.pack("<h", seconds))


async def override_tariff(
    meter: "Meter",
    tariff: "int | None",
    seconds: "int | None" = None,
    *,
    hold: bool = False,
    calendar: "int | None" = None,
) -> None:
    """Force a tariff, counted from 1, or with None end an override.

    It lasts for `seconds`, or with `hold` until it is ended, or else until the calendar's next
    switch. `calendar` is the ID to show meanwhile; by default, the one in use.
    """
    tariffs = (await meter.consistently(Description.dimensions)).tariffs
    if tariff is not None and not 1 <= tariff <= tariffs:
        raise ValueError(f"this meter has tariffs 1 to {tariffs}")
    if seconds is not None and (hold or not 0 < seconds <= 0xFFFFFFFF):
        raise ValueError("an override is either held or lasts a positive number of seconds")
    if calendar is None:
        calendar = (await optional(meter.client, _ET23)).get("calendar")
    if calendar is None and tariff is not None:
        raise ValueError("the meter does not tell its calendar's ID, so give one")
    ending = _UNTIL_CANCELLED if hold else _FOR_A_DURATION if seconds else _UNTIL_THE_NEXT_SWITCH
    head = struct.pack("<BBI", _NO_OVERRIDE if tariff is None else tariff - 1, ending, seconds or 0)
    await meter.client.write(_ET47, head + bytes(_TIME_SIZE) + struct.pack("<I", calendar or 0), 0)


async def show_message(meter: "Meter", text: str, seconds: int = 3600, label: str = "") -> None:
    """Put up to 8 characters on the meter's display, with a `label` to their left.

    An empty text takes a message down.
    """
    firmware = await meter.consistently(Description.firmware)
    now = (await meter.clock()).raw.get("time")
    if not firmware or now is None:
        raise BadTable("the meter does not tell its generation or its time")
    label_size = 5 if firmware >= (4,) else 4
    for what, given, most in (("text", text, MESSAGE_SIZE), ("label", label, label_size)):
        if len(given) > most or not all(" " <= char <= "~" for char in given):
            raise ValueError(f"the {what} is at most {most} plain ASCII characters")
    if not 0 < seconds <= 366 * dates.DAY:
        raise ValueError("a message is shown for between a second and a year")

    message = _padded(label, label_size) + b"\0" + _padded(text, MESSAGE_SIZE)
    message += _time(now) + _time(now + seconds)
    flags_at = _MESSAGE_AT + len(message)
    flags = (await meter.client.read_fields(_MESSAGE_FLAGS, base=flags_at)).get("flags")
    if flags is None:
        raise BadTable("ET55 has no room for a message")
    flags = flags & ~_OVERRIDDEN if text else flags | _OVERRIDDEN
    await meter.client.write(_ET55, message + bytes([flags]), _MESSAGE_AT)


def _padded(text: str, size: int) -> bytes:
    return (text + " " * size)[:size].encode()


def _time(seconds: int) -> bytes:
    year, *rest = dates.from_seconds(seconds)
    return bytes([year - 2000] + rest)

"""Changing the port's rate, and finding a meter that was left at another.

The stream needs a `set_baud` method, as the one over a UART or a pyserial port has.
"""

from . import messages
from .errors import LineError, PortError, Refused

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .channel import Channel
    from .meter import Meter

# In the order of their codes in ET13, from 1.
RATES = (300, 600, 1200, 2400, 4800, 9600, 14400, 19200, 28800, 38400, 57600, 115200)
_LIKELIEST_FIRST = (9600, 115200, 57600, 38400, 19200, 4800, 2400, 28800, 14400, 1200, 600, 300)
_FASTEST_BEFORE_GEN_4 = 9600


async def change(meter: "Meter", rate: int) -> None:
    """Move the meter's port and our own to `rate`. Needs the advanced key."""
    from .tables.devices import ET13_ENTRY

    if rate not in RATES:
        raise ValueError("the rate must be one of " + ", ".join([str(each) for each in RATES]))
    firmware = await (await meter.describe()).firmware()
    if rate > _FASTEST_BEFORE_GEN_4 and (2,) <= firmware < (4,):
        raise ValueError(f"a meter before Gen 4 goes no faster than {_FASTEST_BEFORE_GEN_4} baud")
    before = meter.link.baud
    _switch(meter.channel, rate)  # what our own port cannot do, the meter must not be asked for
    _switch(meter.channel, before)

    offset = (await meter.port()).base(ET13_ENTRY) + ET13_ENTRY.offset("baud_rate")
    message = messages.write(ET13_ENTRY.table, offset, bytes([RATES.index(rate) + 1]))
    for _ in range(3):
        try:
            code = await meter.client.send_write(ET13_ENTRY.table, message, attempts=1)
            if code != messages.OK:
                raise Refused("write ET13", code)
        except LineError:
            pass  # whether it got through shows in which rate the meter answers at
        if await find(meter.channel, (rate, before) * 3) == rate:
            return
    raise LineError(f"the meter does not answer at {rate} baud")


async def find(channel: "Channel", rates: "tuple[int, ...]" = _LIKELIEST_FIRST) -> "int | None":
    """Leave our port at the first of `rates` at which the meter answers, or else as it was."""
    before = channel.link.baud
    found = None
    try:
        for rate in rates:
            try:
                _switch(channel, rate)
            except PortError:
                continue
            await channel.link.flush()
            if await channel.answers():
                found = rate
                break
    finally:
        if found is None and channel.link.baud != before:
            _switch(channel, before)
    return found


def _switch(channel: "Channel", rate: int) -> None:
    stream: Any = channel.link.stream
    if not hasattr(stream, "set_baud"):
        raise PortError("this stream cannot change its rate")
    stream.set_baud(rate)
    channel.link.baud = rate

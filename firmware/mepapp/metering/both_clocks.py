"""The time of a meter that withholds its zone. No other meter's run stage loads this."""

from mep.decoding import TIME_AT, decode_time
from mep.local_clock import LOCAL_TIME_AT, decode_zone

from .reader import Reader, Stale


async def time(reader: Reader) -> "dict[str, int]":
    """The local clock is the witness of the plan's zone."""
    bt55 = await reader.read(*LOCAL_TIME_AT)
    bt52, zone = await reader.read(*TIME_AT), reader.plan["zone"]
    if decode_zone(bt55, bt52) != zone:
        reader.plan = {}
        raise Stale
    return decode_time(bt52, zone)

"""The time zone of a meter that withholds BT53, from its two clocks."""

from .decoding import decode_time

LOCAL_TIME_AT = (55, 0, 7)


def decode_zone(bt55: bytes, bt52: bytes) -> "list[int]":
    """As `Description.zone`. The local clock may lag a minute, and summer is taken to add 60."""
    local, utc = decode_time(bt55, [0, 60]), decode_time(bt52, [])
    if not utc or len(local) < 2:
        return []
    minutes = (local["time"] - utc["time"] + 450) // 900 * 15 - local["utc_offset_min"]
    return [minutes, 60] if -720 <= minutes <= 840 else []

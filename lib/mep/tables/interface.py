"""ET42's Required Section, which lies behind several lists of varying length."""

from .system import ET42_REQUIRED

# Places in the fixed section, of its own size and of the lists' lengths.
_FIXED_SIZE, _LOGS, _DEMANDS, _COINCIDENTS, _CHANNELS = 2, 3, 13, 14, 29
_LOG_SIZE, _CHANNEL_SIZE, _DATA_TYPE_SIZE = 3, 2, 4
_SET_SIZE, _SET_CHANNELS = 14, 6
_FURTHER_SETS = 3


def required_offset(et42: bytes) -> "int | None":
    """Where the section starts, which before firmware 3.60 is the table's end.

    None unless this is all of an ET42, and its lists lead exactly to its end.
    """
    end = len(et42)
    if not _CHANNELS < end == int.from_bytes(et42[:2], "little") or et42[_FIXED_SIZE] <= _CHANNELS:
        return None
    at = et42[_FIXED_SIZE] + _LOG_SIZE * et42[_LOGS] + et42[_DEMANDS] + et42[_COINCIDENTS]
    at += _CHANNEL_SIZE * et42[_CHANNELS]
    if at >= end:
        return None
    at += 1 + _DATA_TYPE_SIZE * et42[at]
    # The mask of further data sets may be absent. It never equals the count of bytes left.
    if at < end and et42[at] != end - at and et42[at] < 1 << _FURTHER_SETS:
        mask = et42[at]
        at += 1
        for bit in range(_FURTHER_SETS):
            if mask >> bit & 1:
                if at + _SET_SIZE > end:
                    return None
                at += _SET_SIZE + _CHANNEL_SIZE * et42[at + _SET_CHANNELS]
    return at if at == end or (at < end and et42[at] == end - at) else None


def required_fields(et42: bytes) -> "dict[str, int] | None":
    """Those that this firmware's section has, if any. None if it cannot be found."""
    at = required_offset(et42)
    return None if at is None else ET42_REQUIRED.decode(et42[at:])

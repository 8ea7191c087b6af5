"""ET09: sags, swells, lost phases and the last few outages."""

from ..description import Description
from ..errors import NotRecorded, Refused
from ..tables.layout import EXTENDED, INT32, LTIME_DATE, UINT8, UINT16, UINT32, Layout

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_ET04 = Layout(EXTENDED + 4, outages=(53, UINT8))

# The outages come first, newest first. The other offsets count as if there were none.
_FIRST_OUTAGE, _OUTAGE_SIZE = 6, 18
_OUTAGE = Layout(
    EXTENDED + 9, end_time=(0, LTIME_DATE), start_time=(8, LTIME_DATE), duration_s=(14, UINT32)
)
_ET09 = Layout(
    EXTENDED + 9,
    frequency_min_hz=(54, INT32),
    frequency_min_time=(58, LTIME_DATE),
    frequency_max_hz=(64, INT32),
    frequency_max_time=(68, LTIME_DATE),
    outage_short_count=(135, UINT32),
)
# L1's field, and the step to the next phase's.
_BY_PHASE = (
    ("sag_l#_time", 6, LTIME_DATE, 8),
    ("sag_l#_count", 12, UINT16, 8),
    ("swell_l#_time", 30, LTIME_DATE, 8),
    ("swell_l#_count", 36, UINT16, 8),
    ("overcurrent_l#_count", 74, UINT32, 4),
    ("phase_loss_l#_time", 87, LTIME_DATE, 8),
    ("phase_loss_l#_count", 93, UINT16, 8),
    ("sag_l#_v", 111, INT32, 4),
    ("swell_l#_v", 123, INT32, 4),
)


async def locate(description: Description, phases: int) -> "tuple[Layout, int]":
    """The fields of a meter with that mask of phases, and the offset that theirs count from."""
    layout = Layout(_ET09.table, **_ET09.fields)
    for phase in range(3):
        for name, offset, kind, step in _BY_PHASE if phases >> phase & 1 else ():
            layout.fields[name.replace("#", str(phase + 1))] = offset + phase * step, kind
    return layout, await _outages(description) * _OUTAGE_SIZE


async def read(description: Description) -> "dict[str, Any]":
    from ..units import VOLTAGE

    scale = await description.scale()
    layout, base = await locate(description, scale.voltage_phases)
    start, size = layout.span()
    data = await _read(description, base + start, size)

    values = {}
    fields = layout.decode(data, start)
    for name, value in fields.items():
        stem, unit = name.rsplit("_", 1)
        if unit == "count":
            values[name] = value
        elif fields.get(stem + "_time") is not None and fields.get(stem + "_count", 1):
            factor = scale.factors[VOLTAGE] if unit == "v" else 1
            if factor:
                values[name] = value * factor
    return values


async def outage_records(description: Description) -> "list[bytes]":
    """Oldest first, without the places that are still empty."""
    data = await _read(description, _FIRST_OUTAGE, await _outages(description) * _OUTAGE_SIZE)
    starts = range(len(data) // _OUTAGE_SIZE * _OUTAGE_SIZE - _OUTAGE_SIZE, -1, -_OUTAGE_SIZE)
    records = [data[start : start + _OUTAGE_SIZE] for start in starts]
    return [record for record in records if None not in outage(record).values()]


def outage(record: bytes) -> "dict[str, Any]":
    return _OUTAGE.decode(record)


async def _outages(description: Description) -> int:
    count: int | None = (await description.fields(_ET04)).get("outages")
    if count is None:
        raise NotRecorded("ET04 does not tell where the power-quality records lie")
    return count


async def _read(description: Description, offset: int, size: int) -> bytes:
    try:
        return await description.client.read(_ET09.table, offset, size)
    except Refused:
        raise NotRecorded("the meter keeps no power-quality records")

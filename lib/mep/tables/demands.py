"""The demand registers of BT23. Only meters with demand metering need this module."""

from ..quantities import ENERGY, by_source, unit_of
from .layout import INT32, STIME_DATE
from .registers import VALUE_SIZE, Dimensions, Scale, demand_name

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def span(dimensions: Dimensions, tariff: int) -> "tuple[int, int]":
    """The offset and size in BT23 of a tariff's demands and coincident values."""
    summations = VALUE_SIZE * dimensions.summations
    return dimensions.tier_offset(tariff) + summations, dimensions.tier_size - summations


def decode(
    dimensions: Dimensions, bt22: bytes, scale: Scale, data: bytes
) -> "list[dict[str, Any]]":
    """One record for each demand whose source has a name, from the bytes that `span` gives.

    `value` is the extreme since the last demand reset, and `local_time` is when it occurred.
    """
    count, coincidents = dimensions.demands, dimensions.coincidents
    sources = bt22[dimensions.summations :][:count]
    maxima = bt22[dimensions.summations + count :][: (count + 7) // 8]
    companions = bt22[dimensions.summations + count + len(maxima) :]
    if not dimensions.occurrences or len(companions) < 2 * coincidents or not maxima:
        return []
    known = by_source(bt22)

    def value(offset: int) -> int:
        result: int = INT32[1](data[offset : offset + VALUE_SIZE])
        return result

    records = {}
    for index, source in enumerate(sources):
        if source not in known or (index + 1) * dimensions.demand_size > len(data):
            continue
        offset = index * dimensions.demand_size
        record = records[index] = {
            "name": demand_name(known[source]),
            "maximum": bool(maxima[index // 8] >> index % 8 & 1),
            "coincident": {},
        }
        if dimensions.times_size:
            record["local_time"] = STIME_DATE[1](data[offset : offset + STIME_DATE[0]])
        offset += dimensions.times_size
        for name in ("cumulative_demand", "continuous_cumulative_demand"):
            if dimensions.flags[name]:
                record[name] = value(offset)
                offset += VALUE_SIZE
        record["value"] = value(offset)

    for index, source in enumerate(companions[:coincidents]):
        offset = count * dimensions.demand_size + index * VALUE_SIZE * dimensions.occurrences
        owner: Any = records.get(companions[coincidents + index])
        if owner and source in known and offset + VALUE_SIZE <= len(data):
            name = known[source].name
            factor = scale.factors[ENERGY] if unit_of(name).scaling == ENERGY else 1
            if factor:
                owner["coincident"][name] = value(offset) * factor
    return [records[index] for index in sorted(records)]

"""Where the meter keeps its past: the load profile, and the counts of power quality."""

from mep.description import Description
from mep.errors import BadTable, NotRecorded, Refused
from mep.history import data_set
from mep.tables.profile import BT63_ENTRY, BT63_ENTRY_SIZE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from mepapp.plan import Counts, Profile

_IMPORT, _EXPORT = 0, 1  # source IDs
_VALUE_SIZE = 4
_COUNTED = ("sag", "swell", "outage")


async def profile_of(
    description: Description, unit_wh: "int | None", zone: "list[int]"
) -> "Profile | str":
    """The shape of the data set that fills the history, or why there is none."""
    if not unit_wh:
        return "the meter does not tell the unit of its energy"
    if not zone:
        return "the meter does not tell its time zone"
    try:
        best = await _best_data_set(description)
    except (BadTable, NotRecorded, Refused) as error:
        return str(error)
    channels = []
    for source in (_IMPORT, _EXPORT):
        number, factor = (best.sources.index(source), unit_wh) if source in best.sources else (0, 0)
        channels.append([number, best.values_at + _VALUE_SIZE * number, factor])
    return {
        "table": best.table,
        "status": [BT63_ENTRY.table, (best.number - 1) * BT63_ENTRY_SIZE, BT63_ENTRY_SIZE],
        "blocks": best.blocks,
        "block": best.block_size,
        "header": best.header_size,
        "marks": best.marks_at,
        "count": best.intervals,
        "record": best.interval_size,
        "minutes": best.interval_s // 60,
        "channels": channels,
        "since": -(-best.channels_since // 60),
    }


async def _best_data_set(description: Description) -> data_set.DataSet:
    """Of those that log energy, the first that does so each quarter of an hour, or each hour."""
    found = []
    for number in range(1, await data_set.count(description) + 1):
        try:
            shape = await data_set.unnamed(description, number)
        except NotRecorded:
            continue
        if _IMPORT in shape.sources:
            if 900 % shape.interval_s == 0:
                return shape
            found.append(shape)
    if not found:
        raise NotRecorded("the meter's load profile has no energy channel")
    return min(found, key=lambda shape: 3600 % shape.interval_s > 0)


async def counts_of(description: Description, phases: int) -> "Counts | None":
    from mep.history.quality import locate

    try:
        layout, base = await locate(description, phases)
        names = [n for n in layout.fields if n.endswith("_count") and n.split("_")[0] in _COUNTED]
        start, size = layout.span(tuple(names))
        await description.client.read(layout.table, base + start, size)  # in case it is withheld
    except (BadTable, NotRecorded, Refused):
        return None
    spans = {name: layout.span((name,)) for name in names}
    return {
        "read": [layout.table, base + start, size],
        "spans": {name: [at - start, at - start + size] for name, (at, size) in spans.items()},
    }

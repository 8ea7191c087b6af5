"""Copies of BT23 that the meter takes for billing."""

from .. import dates
from ..description import Description
from ..quantities import qualified
from ..tables import demands
from ..tables.layout import Layout
from ..tables.logs import ET42_LOGS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_REASONS = ("schedule", "procedure", "button", "pending table")


class Snapshots:
    """Decodes entries that have `head`, and BT23's offset 0 at `start`, after `skip` bytes."""

    def __init__(self, head: Layout, start: int, skip: int = 0) -> None:
        self._skip = skip
        self._head = head
        self._start = start

    async def prepare(self, description: Description) -> "Snapshots":
        self._size = await description.dimensions()
        totals, tariffs = await description.energy_blocks()
        self._blocks = totals + tariffs
        self._selection = await description.selection()
        self._scale = await description.energy_scale()
        self._layout = (await description.fields(ET42_LOGS)).get("billing_layout")
        return self

    def decode(self, entry: bytes) -> "dict[str, Any]":
        entry = entry[self._skip :]
        head = self._head.decode(entry)
        values = {"season": head["season"]}
        if head["time"] is not None:
            values["local_time"] = dates.iso(head["time"], "")
        if head.get("reason", len(_REASONS)) < len(_REASONS):
            values["reason"] = _REASONS[head["reason"]]
        registers = entry[self._start :]
        current = self._layout is None or head.get("layout", self._layout) == self._layout
        if not current or len(registers) < self._size.bt23_size():
            values["status"] = "recorded under another set-up"
            return values
        for block in self._blocks:
            values.update(block.decode(registers[block.offset : block.offset + block.size]))
        offset, size = demands.span(self._size, 0)
        data = registers[offset : offset + size]
        for demand in demands.decode(self._size, self._selection, self._scale, data):
            name = qualified("demand_" + demand["name"], "max" if demand["maximum"] else "min")
            values[name] = demand["value"]
            if demand.get("local_time") is not None:
                values[name[: name.rfind("_")] + "_local_time"] = dates.iso(
                    demand["local_time"], ""
                )
        return values

"""Going through a day's stored intervals."""

from mepapp.figures.registers import used

from .series import DAY_MINUTES, QUARTER, days_and_quarters, registers

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

    from mepapp.metering.state import State


def intervals(work: "dict[str, Any]", state: "State", day: int) -> "Iterator[tuple[Any, ...]]":
    """Each one's first quarter, local minute, minutes, Wh in and out, and the mark at its end."""
    zone, saving = state.meter["zone"]
    quarters, start = days_and_quarters(work)[1], day * DAY_MINUTES
    before: Any = None
    since = 0
    for end in range(
        (start - zone - saving) // QUARTER, (start - zone + DAY_MINUTES) // QUARTER + 1
    ):
        mark: Any = quarters.get(end)
        if not mark:
            continue
        minute, minutes = since * QUARTER + mark[0] - start, (end - since) * QUARTER
        if before and 0 <= minute < DAY_MINUTES and minutes <= work["minutes"]:
            if None in mark or None in before or mark[1] < before[1] or mark[2] < before[2]:
                moved = used(registers(before), registers(mark), state.meter["rollover"])
                taken, given = moved.get("energy_import_wh"), moved.get("energy_export_wh")
            else:
                taken, given = mark[1] - before[1], mark[2] - before[2]
            yield since, minute, minutes, taken, given, mark
        before, since = mark, end

"""The history of a meter that has no load profile."""

from mepapp.figures import EXPORT, IMPORT

from . import EARLIEST, QUARTER
from .registers import Registers

TYPE_CHECKING = False
if TYPE_CHECKING:
    from . import History


async def record_totals(history: "History") -> None:
    """As they were read in the first seconds of this quarter of an hour."""
    await history.turn()
    registers, (quarter, totals) = Registers(history.folder), history.figures.quarter_start
    end, offset = quarter * QUARTER, history.utc_offset
    if quarter == history.now() // QUARTER and not registers.quarters.get(quarter):
        if history.clock_moved < 0:
            history.long.append(end)
        elif history.clock_moved:
            history.jumps.append(
                {"first": history.latest, "last": end, "stood": None, "landed": None}
            )
        # A record has the offset of the interval that it ends.
        before = history.last_offset if history.latest == end - QUARTER else offset
        registers.add({end: (before, totals.get(IMPORT), totals.get(EXPORT))})
        history.latest, history.last_offset, history.clock_moved = end, offset, 0
    history.needs_repair = bool(history.jumps or history.long)
    history.swept = history.now() if history.filled else EARLIEST
    history.sweeps, history.filled = [], True

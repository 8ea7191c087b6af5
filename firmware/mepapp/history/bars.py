"""The energy of each hour, day and month."""

from mep.dates import DAY, from_seconds, to_seconds
from mepapp.figures import EXPORT, IMPORT, QUARTER_S, used

from .archive import Archive, registers

TYPE_CHECKING = False
if TYPE_CHECKING:
    from mepapp.metering.state import Bar

    from . import History


def bars(history: "History", kind: str) -> "list[Bar]":
    """Oldest first, with None for what is not known. The last is the period that is running."""
    state = history.state
    utc, local = state.time(), state.local_time()
    if utc is None or local is None or not state.han_active:
        return []
    archive, found = Archive(history), []
    end, offset = state.fresh("totals"), local - utc
    for back in range(-1, 24 if kind == "hours" else 31 if kind == "days" else 12):
        if kind == "hours":
            start = utc - (utc + 60 * state.meter["zone"][0]) % 3600 - 3600 * back
            record = archive.quarter(start // QUARTER_S)
            start += offset
            offset = 60 * record[0] if record else offset  # of the interval that ends there
        else:
            start = local - local % DAY - DAY * back
            if kind == "months":
                year, month = from_seconds(local)[:2]
                year, month = divmod(12 * year + month - 1 - back, 12)
                start = to_seconds(year, month + 1, 1) or 0
            record = archive.midnight(start // DAY)
        if back >= 0:
            energy = used(registers(record), end, state.meter["rollover"])
            found.append((start, energy.get(IMPORT), energy.get(EXPORT)))
            end = registers(record)
        elif record:  # the running period has ended once already, so the clock was set back
            end = {}
    found.reverse()
    return found

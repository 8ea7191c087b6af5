"""A day's stored intervals, from which its cost and its peak are worked out."""

from mepapp.figures import moved

from . import DAY_MINUTES, QUARTER

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from . import History
    from .archive import Archive
    from .series import Record


class Interval:
    """The time from one known record to the next. It is longer where records are missing."""

    def __init__(
        self, first: int, last: int, start: "Record", end: "Record", top: "int | None"
    ) -> None:
        self.first = first  # this and the next are UTC quarters
        self.last = last
        self.local = first * QUARTER + end[0]  # its start, as a local minute
        self.minutes = (last - first) * QUARTER
        self.taken = moved(start[1], end[1], top)
        self.given = moved(start[2], end[2], top)
        self.end = end


def intervals(history: "History", archive: "Archive", day: int) -> "Iterator[Interval]":
    zone, saving = history.meter["zone"]
    midnight, since, start = day * DAY_MINUTES, 0, None
    first, last = midnight - zone - saving, midnight - zone + DAY_MINUTES
    for quarter in range(first // QUARTER, last // QUARTER + 1):
        end = archive.quarter(quarter)
        if end and end[1] is not None:
            if start and 0 <= since * QUARTER + end[0] - midnight < DAY_MINUTES:
                yield Interval(since, quarter, start, end, history.meter["rollover"])
            since, start = quarter, end

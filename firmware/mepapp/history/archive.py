"""The registers at each quarter of an hour and each midnight, across changes of meter."""

from mep.dates import DAY, from_seconds, iso
from mepapp.figures import EXPORT, IMPORT

from . import DAY_MINUTES
from .series import Series

TYPE_CHECKING = False
if TYPE_CHECKING:
    from . import History
    from .series import Record

_MOST_SPANS = 4  # of days, that are named


class Archive:
    """Quarters of an hour are numbered in UTC, and days by their local midnight."""

    def __init__(self, history: "History") -> None:
        self._quarters = Series(history.folder + "/quarters")  # these two are the present meter's
        self._days = Series(history.folder + "/days")
        self._history = history
        self._earlier = "", self._days  # the series of an earlier meter that was read last

    def quarter(self, number: int) -> "Record | None":
        for meter in self._history.earlier:
            if number <= meter["quarter"]:
                return self._shifted(meter["folder"] + "/quarters", number, meter["shift"])
        return self._quarters.get(number)

    def midnight(self, day: int) -> "Record | None":
        for meter in self._history.earlier:
            if day <= meter["day"]:
                return self._shifted(meter["folder"] + "/days", day, meter["shift"])
        return self._days.get(day)

    def announce(self, since: int) -> None:
        """Have the figures follow the registers that have been stored since then."""
        history = self._history
        figures, today = history.figures, history.today()
        if not self.midnight(today + 1):  # or the clock was set back, and today has been before
            figures.recall(
                today, registers(self.midnight(today)), registers(self.midnight(today - 1))
            )
        day = max(since // DAY_MINUTES - 1, 1)
        if figures.money:
            history.costs_from = min(history.costs_from or day, day)
            figures.money.next_day = today - 1
            history.needs_sums = figures.money.varying
        if figures.heading:
            history.peaks_from = min(history.peaks_from or day, day)

    def _shifted(self, name: str, number: int, shift: "list[int]") -> "Record | None":
        if self._earlier[0] != name:
            self._earlier = name, Series(f"{self._history.root}/{name}")
        if not (record := self._earlier[1].get(number)):
            return None
        taken, given = [None if wh is None else wh + by for wh, by in zip(record[1:], shift)]
        return record[0], taken, given


def registers(record: "Record | None") -> "dict[str, int]":
    named = zip((IMPORT, EXPORT), record[1:] if record else ())
    return {name: wh for name, wh in named if wh is not None}


def first_of_month(day: int) -> int:
    return day - from_seconds(day * DAY)[2] + 1


def name_days(days: "list[int]") -> str:
    """Such as "2026-01-01 to 2026-01-04, 2026-01-09"."""
    spans = []
    for day in days:
        if day - 1 not in days:
            spans.append(iso(day * DAY)[:10])
        elif day + 1 not in days:
            spans[-1] += " to " + iso(day * DAY)[:10]
    return ", ".join(spans[:_MOST_SPANS]) + (" and later days" if spans[_MOST_SPANS:] else "")

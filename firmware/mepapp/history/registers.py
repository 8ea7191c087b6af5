"""Storing the present meter's registers. `archive` reads them, along with earlier meters'."""

from . import DAY_MINUTES, QUARTER
from .series import Series

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .series import Record


class Registers:
    def __init__(self, folder: str) -> None:
        self.quarters = Series(folder + "/quarters")
        self.days = Series(folder + "/days")

    def add(
        self, records: "dict[int, Record]", quarters: bool = True, anyway: bool = False
    ) -> None:
        """Store those that we lack, of these by their times: all, or only the midnights."""
        new_days, new_quarters = {}, {}
        for end, record in records.items():
            day, minute = divmod(end + record[0], DAY_MINUTES)
            if not minute and (anyway or _improves(record, self.days.get(day))):
                new_days[day] = record
            number, minute = divmod(end, QUARTER)
            if quarters and not minute and (anyway or _improves(record, self.quarters.get(number))):
                new_quarters[number] = record
        self.days.put(new_days)
        self.quarters.put(new_quarters)


def is_known(record: "Record | None") -> bool:
    return record is not None and record[1] is not None


def _improves(new: "Record", stored: "Record | None") -> bool:
    return not stored or (stored[1] is None and new[1] is not None)

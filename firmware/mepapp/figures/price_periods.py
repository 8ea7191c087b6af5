"""Which prices were in force on which day. docs/owners/prices.md has the rules."""

from mepapp.platform import memory

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, TypedDict

    from mepapp.platform.storage import Store
    from mepapp.settings.parts import PriceSettings

    class Period(TypedDict):
        day: int  # its first. The period from day 0 is for the days before there were any prices
        prices: PriceSettings


_CORRECTION_MINUTES = 1440  # prices that are replaced sooner than this were a mistake
_RETROSPECT_DAYS = 31  # for so long, the days before the first prices follow each change
_MOST_DAYS = 4000  # that are priced again
_BOARD_DAYS = 100  # a board forgets prices that ended longer ago. Their days keep their costs.


class PricePeriods:
    def __init__(self, store: "Store") -> None:
        self._store = store
        blank = {"version": 1, "periods": [], "entered": 0, "asked": 0, "pending": 0, "first": 0}
        self._saved = store.load("price_periods", blank, _has_periods)
        self.periods: list[Period] = self._saved["periods"]

    def span(self) -> "tuple[int, int]":
        """The first day whose prices are known, and the first for which new costs are wanted."""
        return self._saved["first"], self._saved["pending"]

    def enter(self, settings: "PriceSettings", now: int, today: int) -> None:
        """Note that these are the prices now, which is a UTC minute."""
        saved, periods, prices = self._saved, self.periods, settings.copy()
        asked = settings["recalculate_from"] or 0
        prices["credit"] = prices["recalculate_from"] = None
        prices["spot"] = prices["spot"] and prices["spot"].split("/")[-1]  # the state may be moved
        last = periods[-1] if periods else None
        changed = not last or last["prices"] != prices
        if last:
            today = max(today, periods[-2]["day"])  # no wrong clock undoes earlier prices
            changed = changed or last["day"] > today  # they were entered while it was ahead
        if not changed and asked == saved["asked"]:
            return
        if not last or last["prices"]["currency"] != prices["currency"]:
            periods[:] = [{"day": 0, "prices": prices}]
            self._begin(today, prices)
        elif changed:
            mistaken = now - saved["entered"] < _CORRECTION_MINUTES
            if not saved["asked"] and today - periods[1]["day"] <= _RETROSPECT_DAYS:
                periods[0]["prices"] = prices
            self._begin(min(last["day"], today) if mistaken else today, prices)
        if changed:
            saved["entered"] = now
        if asked and asked != saved["asked"]:
            saved["pending"] = min(max(asked, today - _MOST_DAYS), saved["pending"] or today)
            saved["first"] = min(saved["first"], asked)
            self._begin(min(asked, periods[-1]["day"]), prices)
        saved["asked"] = asked
        while memory.limit and len(periods) > 2 and periods[2]["day"] < today - _BOARD_DAYS:
            del periods[1]
            saved["first"] = periods[1]["day"]
        self._store.save("price_periods", saved)

    def settle(self) -> None:
        """The days that were `pending` have their new costs."""
        self._saved["pending"] = 0
        self._store.save("price_periods", self._saved)

    def _begin(self, day: int, prices: "PriceSettings") -> None:
        self.periods[:] = [period for period in self.periods if period["day"] < day]
        self.periods.append({"day": day, "prices": prices})


def _has_periods(saved: "dict[str, Any]") -> bool:
    periods = saved["periods"]
    kinds = (("currency", str), ("import", list), ("export", list), ("vat", int), ("fees", list))
    return (
        len(periods) > 1
        and periods[0]["day"] == 0
        and all(
            isinstance(period["day"], int) and isinstance(period["prices"][key], kind)
            for period in periods
            for key, kind in kinds
        )
    )

"""What energy costs. Prices are in hundred-thousandths for a kWh, and costs in hundredths.

An exact price is 10,000 times finer, so that VAT rounds nothing. A sum is Wh times such prices.
"""

from mep.dates import DAY
from mepapp.platform.memory import has_room, on_demand

from . import EXPORT, IMPORT, QUARTER_S, SAVED_BYTES, used

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from mepapp.metering.state import State
    from mepapp.platform.storage import Store
    from mepapp.settings.parts import PriceSettings, Window

    Registers = dict[str, int]

EXACT = 10_000  # also a hundred percent
_HUNDREDTH = 1_000_000 * EXACT  # of the currency, in a sum
_EARLIEST_DAY = 14_610  # 2010. A clock that says less has not been set.
NEVER = 1 << 20  # as a day's number
WAITING = "waiting for the history, which needs history.plots"


class NoCost(Exception):
    """Its argument says why."""


class Prices:
    """One set of the owner's prices."""

    def __init__(self, settings: "PriceSettings") -> None:
        self.settings = settings
        self.varying = bool(settings["spot"] or settings["fees"])
        self._lists = settings["import"] or [0], settings["export"]
        self._day = 0
        self._fees: list[Window] = []  # those of that day

    def of_quarter(self, local: int, spot: int, tariff: int = 0) -> "tuple[int, int]":
        """The exact prices of import and export in the quarter that begins at that local minute.

        Tariffs count from 1. With 0, a price that is given for each tariff is left out.
        """
        buy, sell = [
            10 * listed[0 if len(listed) == 1 else tariff - 1] if tariff or len(listed) == 1 else 0
            for listed in self._lists
        ]
        if self.settings["fees"]:
            from .localtime import at_minute, on_day

            day, minute = divmod(local, DAY // 60)
            if day != self._day:
                self._day = day
                self._fees = [fee for fee in self.settings["fees"] if on_day(fee, day)]
            for fee in self._fees:
                buy += fee[0] if at_minute(fee, minute) else 0
        return (buy + spot) * (EXACT + self.settings["vat"]), (sell + spot) * EXACT

    def covers(self, tariff: int) -> bool:
        return all(len(listed) == 1 or 0 < tariff <= len(listed) for listed in self._lists)

    def of_day(self, energy: "Registers", bought: int = 0, earned: int = 0) -> "tuple[int, int]":
        """The cost, and what export earned. Where prices vary, the intervals' sums are given."""
        if not self.varying:
            buy, sell = self.of_quarter(0, 0)
            bought = buy * _known(energy, IMPORT)
            earned = sell and sell * _known(energy, EXPORT)  # a profile need not log any export
        bought += _by_tariff(self._lists[0], "import", energy) * (EXACT + self.settings["vat"])
        earned += _by_tariff(self._lists[1], "export", energy) * EXACT
        half = _HUNDREDTH // 2
        return (bought - earned + half) // _HUNDREDTH, (earned + half) // _HUNDREDTH


class Sums:
    """Of a day's intervals, up to the start of a `quarter`, when the registers stood so."""

    def __init__(self, day: int, quarter: int, registers: "Registers") -> None:
        self.day = day
        self.quarter = quarter
        self.registers = registers
        self.bought = self.earned = 0


class Money:
    """The reading's prices and costs. `history.costs` keeps the public attributes up."""

    def __init__(
        self, settings: "PriceSettings", state: "State", store: "Callable[[], Store]"
    ) -> None:
        self.prices = Prices(settings)
        self.opened = 0  # the day on which the prices were entered among those in force
        self.spot: dict[int, int | None] = {}  # for the quarters around now
        self.sums: Sums | None = None
        self.no_sums = WAITING  # why there are none
        self.day = 0  # for which the next five hold
        self.yesterday: int | None = None
        self.month: int | None = None  # without today, like the next
        self.month_earned: int | None = None
        self.last_month: int | None = None
        self.missing = ""  # why any of those is None
        self.next_day = NEVER  # to be looked at, going back
        self.forced_from = NEVER  # from this day on, even a cost that is stored is worked out again
        self._state = state
        self._store = store
        self._before = self.prices  # on the day before `opened`

    def add(
        self,
        values: "dict[str, Any]",
        utc: int,
        local: int,
        today: "Registers",
        before: "Registers",
    ) -> str:
        """The energy is today's and yesterday's. Returns what is missing and why."""
        day, prices, tariff = (
            local // DAY,
            self.prices,
            self._state.fresh("tariff").get("tariff", 0),
        )
        if not self.opened and day > _EARLIEST_DAY and has_room(SAVED_BYTES):
            self._open(utc, day)
        values["currency"] = prices.settings["currency"]
        spot = self._spot_at(utc // QUARTER_S)
        if spot is not None and prices.covers(tariff):
            buy, sell = prices.of_quarter(local // 60, spot, tariff)
            values["price_import_per_kwh"] = (buy + EXACT // 2) // EXACT
            values["price_export_per_kwh"] = sell // EXACT
        current, then = self.day == day, self._before if day == self.opened else prices
        if current and self.last_month is not None:
            values["cost_last_month"] = self.last_month
        try:
            if current and self.yesterday is not None:
                values["cost_yesterday"] = self.yesterday
            elif self.opened and not then.varying:
                values["cost_yesterday"] = then.of_day(before)[0]
        except NoCost:
            pass  # the history names that day
        try:
            sums = self._until_now(utc, local) if prices.varying else (0, 0)
            cost, earned = prices.of_day(today, *sums)
        except NoCost as why:
            return f"no cost today: {why}"
        _put(values, "today", cost, earned)
        if current and self.month is not None:
            more = self.month_earned
            _put(values, "month", self.month + cost, None if more is None else more + earned)
        return (self.missing or "up to date") if current else "no cost this month: " + WAITING

    def add_rate(self, values: "dict[str, int]") -> None:
        net = values.get("power_net_w")
        if net is not None and "price_import_per_kwh" in values:
            price = values["price_export_per_kwh" if net < 0 else "price_import_per_kwh"]
            values["cost_per_hour"] = (net * price + 500_000) // 1_000_000

    def _open(self, utc: int, day: int) -> None:
        with on_demand():
            from .price_periods import PricePeriods

            periods = PricePeriods(self._store())
            periods.enter(self.prices.settings, utc // 60, day)
            if periods.on(day - 1) != periods.on(day):
                self._before = Prices(periods.on(day - 1))
            self.opened = day

    def _spot_at(self, quarter: int) -> "int | None":
        return self.spot.get(quarter) if self.prices.settings["spot"] else 0

    def _until_now(self, utc: int, local: int) -> "tuple[int, int]":
        """Add the energy that no interval has yet, at the mean price since the last one."""
        sums, state = self.sums, self._state
        if not sums or sums.day != local // DAY:
            raise NoCost(WAITING if sums else self.no_sums)
        energy = used(sums.registers, state.fresh("totals"), state.meter["rollover"])
        end = utc - state.age_ms("totals") // 1000
        start = min(QUARTER_S * sums.quarter, end - 1)  # the clock may have been set back
        bought = earned = 0
        for quarter in range(start // QUARTER_S, (end - 1) // QUARTER_S + 1):
            spot, begins = self._spot_at(quarter), QUARTER_S * quarter
            if quarter not in self.spot or len(energy) < len(sums.registers):
                raise NoCost(WAITING)
            if spot is None:
                raise NoCost("there is no spot price for this hour")
            buy, sell = self.prices.of_quarter((begins + local - utc) // 60, spot)
            seconds = min(end, begins + QUARTER_S) - max(start, begins)
            bought, earned = bought + buy * seconds, earned + sell * seconds
        return (
            sums.bought + energy[IMPORT] * bought // (end - start),
            sums.earned + (earned and _known(energy, EXPORT) * earned // (end - start)),
        )


def _put(values: "dict[str, int]", period: str, cost: int, earned: "int | None") -> None:
    values["cost_" + period] = cost
    if earned is not None:
        values["cost_import_" + period], values["cost_export_" + period] = cost + earned, earned


def _known(energy: "Registers", name: str) -> int:
    if name not in energy:
        raise NoCost(f"{name} at midnight is not known")
    return energy[name]


def _by_tariff(listed: "list[int]", way: str, energy: "Registers") -> int:
    total = 0
    for index in range(8 if len(listed) > 1 else 0):
        name = f"energy_{way}_t{index + 1}_wh"
        if index >= len(listed):
            if energy.get(name):
                raise NoCost(f"prices.{way} has no price for tariff {index + 1}")
        elif way == "import" or listed[index]:
            total += 10 * listed[index] * _known(energy, name)
    return total

"""Each day's cost, at the prices that were in force on it, and the months' sums."""

import binascii

from mepapp.figures import used
from mepapp.figures.money import NEVER, NoCost
from mepapp.figures.prices import Prices
from mepapp.platform.memory import NoRoom

from . import DAY_MINUTES, QUARTER
from .archive import Archive, first_of_month, name_days, registers
from .series import ZERO, Series

TYPE_CHECKING = False
if TYPE_CHECKING:
    from mepapp.figures.money import Money

    from . import History


async def update_costs(history: "History", money: "Money") -> None:
    """Each earlier day's that is missing or out of date, going back."""
    state, today = history.state, history.today()
    if not money.opened:
        raise NoRoom  # the next reading needs it, to enter the prices
    if state.spot_changed_from:
        day = (state.spot_changed_from * QUARTER + history.utc_offset) // DAY_MINUTES
        money.forced_from, state.spot_changed_from = min(money.forced_from, day), 0
        money.next_day = today - 1
    ledger, month = _Ledger(history, money), first_of_month(today)
    money.forced_from = min(money.forced_from, money.pending or NEVER)
    money.next_day = min(money.next_day, today - 1)
    # Days from before the first prices only get a cost where a month's sum needs them.
    priced_from = min(first_of_month(month - 1), money.periods[1]["day"])
    oldest = min(money.forced_from, max(history.costs_from, priced_from - 31))
    if not history.filled:  # earlier months would hold up the filling, and follow when it ends
        oldest = max(oldest, min(money.forced_from, month, today - 1))
    while money.next_day >= max(oldest, money.first):
        await ledger.update_day(money.next_day, money.next_day >= priced_from)
        money.next_day -= 1
        if money.next_day == month - 1 >= oldest:  # this month need not wait for the rest
            await ledger.sum_months(today)
        history.give_way()
    await ledger.sum_months(today)
    if money.pending:
        money.pending, money.recalculated = 0, True
    history.costs_from, money.forced_from = 0, NEVER
    history.figures.refresh()


class _Ledger:
    """`costs` has each day's cost. `earnings` has what its export earned, and by which prices."""

    def __init__(self, history: "History", money: "Money") -> None:
        self._history = history
        self._money = money
        self._archive = Archive(history)
        self._earnings = Series(history.root.rpartition("/")[0], "earnings-")
        self._own_costs = Series(history.folder + "/costs")
        self._currency = int.from_bytes(money.settings["currency"].encode(), "little")

    async def update_day(self, day: int, needed: bool) -> None:
        """A cost without earnings is from release 0.2.0, or old. Its prices are not known."""
        await self._history.state.clock.sleep(0)
        (cost, earned), forced = self._stored(day), day >= self._money.forced_from
        outdated = cost is None and self._earnings.get(day)
        if not (forced or outdated or (needed and earned is None)):
            return
        try:
            new_cost, new_earned = await self._work_out(day)
        except NoCost:
            if outdated and (record := self._costs(day).get(day)) and record[1] is not None:
                await self._write(day, None, 0)
            return
        if (new_cost, new_earned) != (cost, earned) and (forced or cost in (None, new_cost)):
            await self._write(day, new_cost, new_earned)

    async def sum_months(self, today: int) -> None:
        money, first = self._money, first_of_month(today)
        month, earned, why = await self._sum(range(first, today), "this month")
        last_month, _, why_last = await self._sum(
            range(first_of_month(first - 1), first), "last month"
        )
        if month is not None and earned is None:
            why = "what was bought and earned this month is not known for its first days"
        money.day, money.yesterday = today, self._stored(today - 1)[0]
        money.month, money.month_earned, money.last_month = month, earned, last_month
        self._history.figures.refresh()
        money.missing = why + "; " + why_last if why and why_last else why or why_last

    async def _sum(self, days: range, name: str) -> "tuple[int | None, int | None, str]":
        """Their cost and earnings, and why there is no cost."""
        total, missing = 0, []
        earnings: int | None = 0
        for day in days:
            await self._history.state.clock.sleep(0)
            cost, earned = self._stored(day)
            if cost is None:
                missing.append(day)
            total += cost or 0
            earnings = None if earnings is None or earned is None else earnings + earned
        if not missing:
            return total, earnings, ""
        why = "the history is still being read"
        try:
            if self._history.filled:
                await self._work_out(missing[-1])
        except NoCost as error:
            why = str(error)
        return None, None, f"no cost {name}, for lack of {name_days(missing)}: {why}"

    def _stored(self, day: int) -> "tuple[int | None, int | None]":
        """The cost and the earnings, unless they are by other prices than that day's."""
        cost, earnings = self._costs(day).get(day), self._earnings.get(day)
        if not cost or cost[1] is None or cost[2] not in (None, self._currency):
            return None, None
        if not earnings or earnings[1] is None:
            return cost[1] - ZERO, None
        if earnings[2] != self._fingerprint(day):
            return None, None
        return cost[1] - ZERO, earnings[1] - ZERO

    async def _write(self, day: int, cost: "int | None", earned: int) -> None:
        if self._history.place["limited"]:
            await self._history.turn()
        self._costs(day).put({day: (0, None if cost is None else ZERO + cost, self._currency)})
        self._earnings.put({day: (0, ZERO + earned, self._fingerprint(day))})
        self._history.end_turn()

    async def _work_out(self, day: int) -> "tuple[int, int]":
        history, prices = self._history, Prices(self._money.on(day))
        start, end = [registers(self._archive.midnight(each)) for each in (day, day + 1)]
        seen = history.figures.midnights
        if seen and seen["day"] == day + 1 and not (start and end and prices.covers(0)):
            start, end = seen["yesterday"], seen["today"]  # only these are by tariff
        energy = used(start, end, history.meter["rollover"])
        if not prices.varying:
            return prices.of_day(energy)
        from .sums import sums_of

        sums = await sums_of(history, day, prices, True)
        return prices.of_day(energy, sums["bought"], sums["earned"])

    def _costs(self, day: int) -> Series:
        for meter in self._history.earlier:
            if day < meter["day"]:
                return Series(f"{self._history.root}/{meter['folder']}/costs")
        return self._own_costs

    def _fingerprint(self, day: int) -> int:
        prices = self._money.on(day)
        terms = prices["import"], prices["export"], prices["vat"], prices["fees"], prices["spot"]
        return binascii.crc32(str(terms).encode())

"""The figures that only move with the totals: the days' energy, the peaks and the costs."""

from mep.dates import DAY

from . import EXPORT, IMPORT, used

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from mepapp.metering.state import State

    from . import Figures, Registers

_EARLIEST_DAY = 14_610  # 2010. A clock that says less has not been set.


def save_what_is_due(figures: "Figures", state: "State", utc: int, local: int) -> bool:
    """One of a new day's registers, new peaks, and the prices in force. False if none is due."""
    day, midnights, money = local // DAY, figures.midnights, figures.money
    read_at = local - state.age_ms("totals") // 1000
    if IMPORT in state.fresh("totals") and figures.midnights_day != read_at // DAY:
        from .saved import begin_day

        registers = _registers(state)
        figures.midnights = begin_day(figures.store(), midnights, state.meter, read_at, registers)
        figures.midnights_day = read_at // DAY
    elif figures.peaks_day != day:
        from .saved import month_peaks

        peak = figures.settings["peak"]
        figures.peaks = month_peaks(figures.store(), peak, local, figures.heading, figures.ended)
        figures.peaks_day, figures.ended = day, None
    elif money and not money.opened and day > _EARLIEST_DAY:
        from .price_periods import PricePeriods

        periods = PricePeriods(figures.store())
        periods.enter(money.settings, utc // 60, day)
        money.first, money.pending = periods.span()
        money.periods, money.opened = periods.periods, day
    elif money and money.recalculated:
        from .price_periods import PricePeriods

        PricePeriods(figures.store()).settle()
        money.recalculated = False
    else:
        return False
    return True


def add_totals(
    values: "dict[str, Any]", figures: "Figures", state: "State", utc: int, local: int
) -> None:
    """A day whose midnight is not known has no energy: a part of it would be a wrong number."""
    today: Registers = {}
    yesterday: Registers = {}
    if figures.midnights and IMPORT in state.fresh("totals"):
        start, rollover = figures.midnights["today"], state.meter["rollover"]
        today = used(start, _registers(state), rollover)
        yesterday = used(figures.midnights["yesterday"], start, rollover)
    for day, energy in (("today", today), ("yesterday", yesterday)):
        for name in (IMPORT, EXPORT):
            if name in energy:
                values[f"{name[:-2]}{day}_wh"] = energy[name]
    values.update(figures.peaks)
    if figures.heading:
        figures.heading.add(values, utc, local, figures.quarter_start)
    if figures.money:
        from .costs import add_costs

        figures.notes["cost"] = add_costs(values, figures.money, state, today, yesterday)


def _registers(state: "State") -> "Registers":
    return {
        name: wh
        for group in ["totals"] + [f"tariffs {part}" for part in range(8)]
        for name, wh in state.fresh(group).items()
        if name.startswith(("energy_import", "energy_export"))
    }

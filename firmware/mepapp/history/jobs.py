"""The history's jobs, in the order of their urgency. Only the one that runs is loaded."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from . import History


async def run_next(history: "History", due: bool) -> None:
    """`due` says that an interval may have ended, or that the meter is new to us."""
    money, heading = history.figures.money, history.figures.heading
    urgent = not due and history.sweeps and history.sweeps[0]["urgent"]
    if due:
        from .upkeep import check

        check(history)
    elif history.swept:
        from .archive import Archive

        Archive(history).announce(history.swept)
        history.swept = 0
    elif history.needs_repair:
        from .repair import repair

        await repair(history)
    elif history.new_meter or not (history.joined or history.sweeps):
        from .meters import link_meters

        link_meters(history)
    elif history.needs_sums and money and not urgent:
        from .sums import update_today

        await update_today(history, money)
        history.needs_sums = False
    elif history.costs_from and money and not urgent:
        from .costs import update_costs

        await update_costs(history, money)
    elif history.peaks_from and heading and not urgent:
        from .peaks import update_peaks

        await update_peaks(history, heading)
    elif history.sweeps and isinstance(history.meter["profile"], str):
        from .totals import record_totals

        await record_totals(history)
    elif history.sweeps:
        from .fill import fill

        await fill(history, history.sweeps[0])
    else:
        from .upkeep import tidy

        await tidy(history)

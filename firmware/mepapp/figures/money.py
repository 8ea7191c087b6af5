"""What is known of the prices and costs between readings. The code that uses it is on demand."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import TypedDict

    from mepapp.settings.parts import PriceSettings

    from . import Registers
    from .price_periods import Period

    class Sums(TypedDict):
        """Of a day's intervals, up to the start of a `quarter`, when the registers stood so."""

        day: int
        quarter: int
        registers: Registers
        bought: int
        earned: int


NEVER = 1 << 20  # as a day's number
WAITING = "waiting for the history, which needs history.plots"


class NoCost(Exception):
    """Its argument says why."""


class Money:
    """`history.costs` and `history.sums` keep it up, and `costs` makes a reading's values of it."""

    def __init__(self, settings: "PriceSettings") -> None:
        self.settings = settings
        self.varying = bool(settings["spot"] or settings["fees"])  # within the day
        self.opened = 0  # the day on which the prices were entered among those in force
        self.periods: list[Period] = []
        self.first = 0  # the prices of earlier days have been forgotten
        self.pending = 0  # the day from which the owner wants new costs
        self.recalculated = False  # those costs are stored, which is yet to be noted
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

    def on(self, day: int) -> "PriceSettings":
        return [period for period in self.periods if period["day"] <= day][-1]["prices"]

    def add_rate(self, values: "dict[str, int]") -> None:
        net = values.get("power_net_w")
        if net is not None and "price_import_per_kwh" in values:
            price = values["price_export_per_kwh" if net < 0 else "price_import_per_kwh"]
            values["cost_per_hour"] = (net * price + 500_000) // 1_000_000

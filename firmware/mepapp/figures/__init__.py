"""Values that the meter does not offer, worked out from those that it does."""

from mepapp.metering.state import POWER, POWER_LIFE_MS, State
from mepapp.platform import SettingsError, report
from mepapp.platform.memory import ask_for_room, on_demand

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from mepapp.platform.storage import Store
    from mepapp.settings.parts import FigureSettings

    from .heading import Heading
    from .money import Money
    from .saved import Midnights
    from .voltage import VoltageWatch

    Registers = dict[str, int]  # Wh, by their names in a reading

IMPORT, EXPORT = "energy_import_wh", "energy_export_wh"
QUARTER_S = 900
LONGEST_GAP_S = 20  # a longer wait for a reading is time that we know nothing about
_TOTALS_BYTES = 8000  # with a file that is saved
_LATEST_START_S = 15  # totals that were read later than this do not stand for the quarter's start
_PHASES = [
    (
        f"current_{phase}_a",
        f"power_import_{phase}_w",
        f"power_export_{phase}_w",
        f"power_factor_{phase}",
        f"current_signed_{phase}_a",
        f"headroom_{phase}_a",
    )
    for phase in ("l1", "l2", "l3")
]


class Figures:
    """The poller calls `update` with each power reading, before the outputs hear of it."""

    def __init__(
        self,
        settings: "FigureSettings",
        state: State,
        store: "Callable[[], Store]",
        notes: "dict[str, str]",
    ) -> None:
        self.settings = settings
        self.store = store
        self.voltage: VoltageWatch | None = None  # these three are added where they are on
        self.money: Money | None = None
        self.heading: Heading | None = None
        self.midnights: Midnights | None = None
        self.midnights_day = 0  # on which they were last looked at
        self.quarter_start: tuple[int, Registers] = 0, {}  # the last one that we saw
        self._state = state
        self.notes = notes
        self._plan = state.meter
        self._quarter = Mean(QUARTER_S)
        self.ended: tuple[int, int, int] | None = None  # a quarter that is yet to be recorded
        self._totals: object = None  # that `_slow` was worked out from
        self._slow: dict[str, Any] = {}
        self._slow_quarter = 0
        self.peaks: dict[str, int] = {}
        self.peaks_day = 0

    def update(self) -> None:
        state = self._state
        if state.meter is not self._plan:  # what was summed may have had another meter's ratio
            self._plan, self._quarter = state.meter, Mean(QUARTER_S)
            self.midnights, self.midnights_day, self.quarter_start = None, 0, (0, {})
            self._slow = {}
        now, utc, local = state.clock.now(), state.time(), state.local_time()
        power = state.fresh(POWER)
        values = instant(power, self.settings["fuse_a"])
        if state.recent and "power_net_w" in values:
            state.recent.add(now, values["power_net_w"])
        if self.voltage:
            self.voltage.update(power, now, local)
        if utc is not None and local is not None:
            if "power_import_w" in power:
                watts = self._quarter.add(utc, power["power_import_w"])
                if watts is not None:
                    back = utc % QUARTER_S + QUARTER_S
                    self.ended = watts, local - back, utc - back
                    self.refresh(True)
                if (watts := self._quarter.so_far()) is not None:
                    values["power_import_quarter_w"] = watts
            if self._totals is not state.fresh("totals"):
                self._follow_totals(utc, local)
            values.update(self._slow)
            if self.money:
                self.money.add_rate(values)
        state.put("derived", values, POWER_LIFE_MS, state.age_ms(POWER))

    def refresh(self, peaks: bool = False) -> None:
        """Have the next reading work out what otherwise only moves with the totals."""
        self._totals = None
        if peaks:
            self.peaks_day = 0

    def recall(self, day: int, today: "Registers", yesterday: "Registers") -> None:
        """Fill in the midnights that we missed, from the history."""
        midnights = self.midnights
        if midnights and midnights["day"] == day:
            midnights["today"] = midnights["today"] or today
            midnights["yesterday"] = midnights["yesterday"] or yesterday
            self.refresh()

    def _follow_totals(self, utc: int, local: int) -> None:
        state = self._state
        totals = state.fresh("totals")
        quarter, second = divmod(utc - state.age_ms("totals") // 1000, QUARTER_S)
        if second <= _LATEST_START_S and totals and self.quarter_start[0] != quarter:
            self.quarter_start = quarter, totals
        if ask_for_room(_TOTALS_BYTES):
            self._totals, self._slow, self._slow_quarter = totals, {}, utc // QUARTER_S
            try:
                while self._from_totals(utc, local):
                    pass
            except SettingsError as error:  # the power need not wait for a newer release's file
                report(self.notes, "figures", str(error))
        elif self._slow_quarter != utc // QUARTER_S:  # the price or the day may be another
            self._slow = {}

    def _from_totals(self, utc: int, local: int) -> bool:
        """True if it has saved something instead, whose code must go first."""
        with on_demand():
            from .totals import add_totals, save_what_is_due

            if save_what_is_due(self, self._state, utc, local):
                return True
            add_totals(self._slow, self, self._state, utc, local)
            return False


class Mean:
    """Weighted by time. A period counts only if we saw nine tenths of it."""

    def __init__(self, period_s: int) -> None:
        self.period_s = period_s
        self._at = self._value = 0
        self._sum = self._seen_s = 0

    def add(self, time: int, value: int) -> "int | None":
        """Returns the mean of the period that has just ended, if one has."""
        last, self._at = self._at, time
        held, self._value = self._value, value
        if -LONGEST_GAP_S <= time - last < 0:  # the clock was corrected
            self._at = last
            return None
        unbroken = 0 <= time - last <= LONGEST_GAP_S
        start = time - time % self.period_s
        ended = None
        if not start <= last < start + self.period_s:
            if unbroken:
                self._hold(held, start - last)
                ended = self._mean(self.period_s)
            self._sum = self._seen_s = 0
            last = start
        if unbroken:
            self._hold(held, time - last)
        return ended

    def so_far(self) -> "int | None":
        elapsed = self._at % self.period_s
        return self._mean(elapsed) if elapsed else self._value

    def _hold(self, value: int, seconds: int) -> None:
        self._sum += value * seconds
        self._seen_s += seconds

    def _mean(self, of_s: int) -> "int | None":
        if 10 * self._seen_s < 9 * of_s:
            return None
        return (self._sum + self._seen_s // 2) // self._seen_s


def instant(power: "dict[str, int]", fuse_ma: "int | None") -> "dict[str, int]":
    """Net power, and for each phase its current with a sign and what the fuse has left."""
    values = {}
    if "power_import_w" in power and "power_export_w" in power:
        values["power_net_w"] = power["power_import_w"] - power["power_export_w"]
    for name, taken, given, factor, signed, headroom in _PHASES:
        if name not in power:
            continue
        current = power[name]
        if fuse_ma:
            values[headroom] = fuse_ma - current
        if given in power:
            values[signed] = -current if power[given] > power.get(taken, 0) else current
        elif factor in power:  # older meters have no power by phase
            values[signed] = -current if power[factor] < 0 else current
    return values


def used(start: "Registers", end: "Registers", rollover: "int | None") -> "Registers":
    """How far each register has moved, where that is known."""
    moves = {}
    for name in start:
        if (wh := moved(start[name], end.get(name), rollover)) is not None:
            moves[name] = wh
    return moves


def moved(start: "int | None", end: "int | None", rollover: "int | None") -> "int | None":
    """None if the register has gone back without rolling over.

    A register that stood at `rollover` or above counts its digits in tens or hundreds of Wh.
    """
    if start is None or end is None:
        return None
    wh = end - start
    if wh < 0 and rollover:
        while rollover <= start:
            rollover *= 10
        if -rollover < wh < -rollover // 2:
            wh += rollover
    return wh if wh >= 0 else None

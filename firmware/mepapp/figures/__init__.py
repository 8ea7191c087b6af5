"""Values that the meter does not offer, worked out from those that it does."""

from mep.dates import DAY
from mepapp.metering.state import POWER, POWER_LIFE_MS, State
from mepapp.platform import SettingsError, report
from mepapp.platform.memory import on_demand

from .mean import Mean

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from mepapp.platform.storage import Store

    from .voltage import VoltageWatch

QUARTER_S = 900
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
    """The poller calls `update` with each power reading, before the outputs hear of it.

    Most only move with the totals, so only their records stay in between.
    """

    def __init__(
        self,
        settings: "dict[str, Any]",
        state: State,
        store: "Callable[[], Store]",
        notes: "dict[str, str]",
    ) -> None:
        self._settings = settings
        self._state = state
        self._store = store
        self._notes = notes
        self._plan = state.meter
        self._quarter = Mean(QUARTER_S)
        self._ended: tuple[int, int, int] | None = None  # a quarter that is yet to be recorded
        self._totals: object = None  # that `_slow` was worked out from
        self._slow: dict[str, Any] = {}
        self._days: dict[str, Any] = {}
        self._peaks: tuple[object, dict[str, Any]] = None, {}  # what they rest on, and which
        self._voltage: VoltageWatch | None = None
        if settings["voltage"]["watch"]:
            from . import voltage

            self._voltage = voltage.VoltageWatch(settings["voltage"], state.add_event)

    def update(self) -> None:
        state = self._state
        if state.meter is not self._plan:  # what was summed may have had another meter's ratio
            self._plan, self._quarter, self._peaks = state.meter, Mean(QUARTER_S), (None, {})
        now, utc, local = state.clock.now(), state.time(), state.local_time()
        power = state.fresh(POWER)
        values = instant(power, self._settings["fuse_a"])
        if state.recent and "power_net_w" in values:
            state.recent.add(now, values["power_net_w"])
        if self._voltage:
            self._voltage.update(power, now, local)
        if utc is not None and local is not None:
            if "power_import_w" in power:
                watts = self._quarter.add(utc, power["power_import_w"])
                if watts is not None:
                    back = utc % QUARTER_S + QUARTER_S
                    self._ended = watts, local - back, utc - back
                if (watts := self._quarter.so_far()) is not None:
                    values["power_import_quarter_w"] = watts
            if self._ended or self._totals is not state.fresh("totals"):
                try:
                    self._slow = self._work_out(local)
                except MemoryError:  # the next reading tries again, and the power need not wait
                    self._slow = {}
                except SettingsError as error:  # nor for a file that we must leave alone
                    report(self._notes, "figures", str(error))
            values.update(self._slow)
            net = values.get("power_net_w")
            if net is not None and "price_import_per_kwh" in values:
                price = values["price_export_per_kwh" if net < 0 else "price_import_per_kwh"]
                values["cost_per_hour"] = (net * price + 500_000) // 1_000_000
        state.put("derived", values, POWER_LIFE_MS, state.age_ms(POWER))

    def recall(self, day: int, today: "dict[str, int]", yesterday: "dict[str, int]") -> None:
        from .days import Days

        self._totals = None
        Days(self._store, self._days).recall(day, today, yesterday)

    def _work_out(self, local: int) -> "dict[str, Any]":
        """Each module is let go of before the next is loaded."""
        state, settings = self._state, self._settings
        grounds = local // DAY, state.book.get("peaks")
        if self._ended or self._peaks[0] != grounds:
            peaks = _passing("peaks").update(settings["peak"], state, self._store, self._ended)
            self._ended, self._peaks = None, (grounds, peaks)
        values = dict(self._peaks[1])
        energies = _passing("slow").update(state, self._store, self._days, values)
        if settings["peak"]["history"]:
            _passing("heading").add(settings["peak"], state, values)
        if settings["prices"]["import"]:
            reason = _passing("money").add(values, settings["prices"], state, grounds[0], energies)
            self._notes["cost"] = reason or "reckoned"
        self._totals = state.fresh("totals")
        return values


def _passing(name: str) -> "Any":
    with on_demand():
        if name == "peaks":
            from . import peaks as module
        elif name == "slow":
            from . import slow as module
        elif name == "heading":
            from . import heading as module
        else:
            from . import money as module
    return module


def instant(power: "dict[str, int]", fuse_ma: "int | None") -> "dict[str, Any]":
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

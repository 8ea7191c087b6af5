"""Values that the meter does not offer, worked out from those that it does."""

from mepapp.metering.state import POWER, POWER_LIFE_MS, State
from mepapp.plan import interned
from mepapp.platform import heap

from .mean import Mean

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from mepapp.platform.storage import Store

    from .days import Days
    from .voltage import VoltageWatch

QUARTER_S = 900
_PHASES = [
    (
        interned(f"current_{phase}_a"),
        interned(f"power_import_{phase}_w"),
        interned(f"power_export_{phase}_w"),
        interned(f"power_factor_{phase}"),
        interned(f"current_signed_{phase}_a"),
        interned(f"headroom_{phase}_a"),
    )
    for phase in ("l1", "l2", "l3")
]


class Figures:
    """The poller calls `update` with each power reading, before the outputs hear of it.

    The days and the peaks only move with the totals, so only their records stay in between.
    """

    def __init__(
        self, settings: "dict[str, Any]", state: State, store: "Callable[[], Store]"
    ) -> None:
        self._settings = settings
        self._state = state
        self._store = store
        self._plan = state.meter
        self._quarter = Mean(QUARTER_S)
        self._ended: tuple[int, int, int] | None = None  # a quarter that is yet to be recorded
        self._totals: object = None  # that `_slow` was worked out from
        self._slow: dict[str, Any] = {}
        self._days: dict[str, Any] = {}
        self._peaks: dict[str, Any] = {}
        self._peaks_shown: tuple[int, dict[str, Any]] = 0, {}  # in which hour, and which
        self._voltage: VoltageWatch | None = None
        if settings["voltage"]["watch"]:
            from . import voltage

            self._voltage = voltage.VoltageWatch(settings["voltage"], state.add_event)

    def update(self) -> None:
        state = self._state
        if state.meter is not self._plan:  # what was summed may have had another meter's ratio
            self._plan, self._quarter = state.meter, Mean(QUARTER_S)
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
                heap.release()
            values.update(self._slow)
        state.put("derived", values, POWER_LIFE_MS)

    def days(self) -> "Days":
        from .days import Days

        self._totals = None
        return Days(self._settings["prices"], self._store, self._days)

    def recall(self, day: int, today: "dict[str, int]", yesterday: "dict[str, int]") -> None:
        self.days().recall(day, today, yesterday)

    def _work_out(self, local: int) -> "dict[str, Any]":
        state = self._state
        if self._ended or self._peaks_shown[0] != local // 3600:
            from .peaks import Peaks

            peaks = Peaks(self._settings["peak"], self._store, self._peaks)
            if self._ended:
                peaks.record(*self._ended)
            self._ended, self._peaks_shown = None, (local // 3600, peaks.values(local))
        values = dict(self._peaks_shown[1])
        serial = state.fresh("identity").get("meter_serial", "")
        local -= state.age_ms("totals") // 1000
        values.update(
            self.days().update(serial, local, state.energy(), state.meter.get("rollover"))
        )
        self._totals = state.fresh("totals")
        return values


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

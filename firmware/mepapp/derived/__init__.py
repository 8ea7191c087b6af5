"""Values that the meter does not offer, worked out from those that it does."""

from ..state import POWER, POWER_LIFE_MS
from .days import Days
from .peaks import Peaks

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ..app import App
    from .voltage import VoltageWatch


class Derived:
    """The poller calls `update` with each power reading, before the outputs hear of it."""

    def __init__(self, app: "App") -> None:
        self._state = app.state
        self._fuse_ma = app.settings["supply.fuse_a"]
        self.days = Days(app.settings, app.store)
        self.peaks = Peaks(app.settings, app.store)
        self._voltage: VoltageWatch | None = None
        if app.settings["voltage.watch"]:
            from . import voltage

            self._voltage = voltage.VoltageWatch(app.settings, app.state.add_event)

    def update(self) -> None:
        state = self._state
        now, local = state.clock.now(), state.local_time()
        power = state.fresh(POWER)
        values = instant(power, self._fuse_ma)
        if "power_net_w" in values:
            state.recent.add(now, values["power_net_w"])
        if self._voltage:
            self._voltage.update(power, now, local)
        if local is not None:
            serial = state.fresh("identity").get("meter_serial", "")
            age_s = state.age_ms("totals") // 1000
            values.update(
                self.days.update(serial, local - age_s, state.energy(), state.rollover_wh)
            )
            values.update(self.peaks.update(power.get("power_import_w"), local, state.time() or 0))
        state.put("derived", values, POWER_LIFE_MS)


def instant(power: "dict[str, int]", fuse_ma: "int | None") -> "dict[str, Any]":
    """Net power, and for each phase its current with a sign and what the fuse has left."""
    values = {}
    if "power_import_w" in power and "power_export_w" in power:
        values["power_net_w"] = power["power_import_w"] - power["power_export_w"]
    for phase in ("l1", "l2", "l3"):
        current = power.get(f"current_{phase}_a")
        if current is None:
            continue
        if fuse_ma:
            values[f"headroom_{phase}_a"] = fuse_ma - current
        exported = power.get(f"power_export_{phase}_w")
        if exported is not None:
            exporting = exported > power.get(f"power_import_{phase}_w", 0)
        elif f"power_factor_{phase}" in power:  # older meters have no power by phase
            exporting = power[f"power_factor_{phase}"] < 0
        else:
            continue
        values[f"current_signed_{phase}_a"] = -current if exporting else current
    return values

"""Where the running period of a capacity tariff is heading."""

from mep.dates import DAY

from . import IMPORT, QUARTER_S, moved

TYPE_CHECKING = False
if TYPE_CHECKING:
    from mepapp.metering.state import State
    from mepapp.settings.parts import PeakSettings

_LAST_SECONDS = 30  # of a period, in which the watts that are left mean little


class Peak:
    """`start` is its highest period's, in UTC. A period above `limit` today would raise it."""

    def __init__(self, watts: int, start: int, limit: int) -> None:
        self.watts = watts
        self.start = start
        self.limit = limit


class Heading:
    """`history.peaks` keeps the public attributes up."""

    def __init__(self, settings: "PeakSettings", state: "State", has_history: bool) -> None:
        self.has_history = has_history
        self.day = 0  # on which the peaks were found
        self.peaks: list[Peak | None] = []  # at any time, and within the window
        self.period_start: tuple[int, int | None] = 0, None  # its quarter, and the import register
        self._settings = settings
        self._state = state
        self._meter = state.meter

    def add(
        self, values: "dict[str, int]", utc: int, local: int, seen: "tuple[int, dict[str, int]]"
    ) -> None:
        """The mean that the running period will have at this power, and the watts that are left.

        `seen` is the last quarter whose start we saw, with the registers then.
        """
        settings, state = self._settings, self._state
        period_s = 60 * settings["minutes"]
        elapsed = local % period_s
        quarter = (utc - elapsed) // QUARTER_S
        if self._meter is not state.meter:
            self._meter, self.period_start = state.meter, (0, None)
        if seen[0] == quarter != self.period_start[0]:
            self.period_start = quarter, seen[1].get(IMPORT)
        wh = moved(self.period_start[1], state.fresh("totals").get(IMPORT), state.meter["rollover"])
        watts = state.fresh("power").get("power_import_w")
        if self.period_start[0] != quarter or wh is None or watts is None:
            return
        left_s = period_s - elapsed + state.age_ms("totals") // 1000
        values["power_import_heading_w"] = (3600 * wh + watts * left_s) // period_s
        windowed = settings["windowed"]
        limit = values.get(
            "power_import_peak_window_w" if windowed else "power_import_peak_month_w"
        )
        if settings["days"] > 1:
            peak = self.peaks[windowed] if self.day == local // DAY else None
            limit = peak.limit if peak else None
        if windowed:
            from .localtime import in_window

            if not in_window(settings["window"], local - elapsed):
                return
        if limit is not None:
            room = limit * period_s - 3600 * wh
            values["power_import_left_w"] = room // max(left_s, _LAST_SECONDS) - watts

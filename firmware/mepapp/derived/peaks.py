"""The mean import of this quarter of an hour, and the month's highest."""

from mep import dates

from ..settings import Settings
from ..store import Store
from .mean import Mean

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

NAME = "peaks"
QUARTER_S = 900
_THURSDAY, _SATURDAY = 3, 5  # 1970 began on a Thursday


class Peaks:
    def __init__(self, settings: Settings, store: Store) -> None:
        self._settings = settings
        self._store = store
        self._quarter = Mean(QUARTER_S)
        # Each peak is its watts and the UTC start of its quarter.
        self._saved = store.load(NAME, {"version": 1, "in": [], "month": [], "window": []})

    def update(self, watts: "int | None", local: int, utc: int) -> "dict[str, Any]":
        if watts is None:
            return {}
        ended = self._quarter.add(utc, watts)
        if ended is not None:
            back = utc % QUARTER_S + QUARTER_S
            self._record(ended, local - back, utc - back)

        values = {}
        so_far = self._quarter.so_far()
        if so_far is not None:
            values["power_import_quarter_w"] = so_far
        if self._saved["in"] == _month(local):
            for kind in ("month", "window"):
                for unit, value in zip(("w", "time"), self._saved[kind]):
                    values[f"power_import_peak_{kind}_{unit}"] = value
        return values

    def _record(self, watts: int, local: int, utc: int) -> None:
        saved = self._saved
        if saved["in"] != _month(local):
            saved["in"], saved["month"], saved["window"] = _month(local), [], []
        kinds = ("month", "window") if self._in_window(local) else ("month",)
        beaten = [kind for kind in kinds if not saved[kind] or watts > saved[kind][0]]
        for kind in beaten:
            saved[kind] = [watts, utc]
        if beaten:
            self._store.save(NAME, saved)

    def _in_window(self, local: int) -> bool:
        settings = self._settings
        days, second = divmod(local, dates.DAY)
        date = dates.from_seconds(local)[1:3]
        first, last = settings["peak.first_day"], settings["peak.last_day"]
        start, end = settings["peak.from"], settings["peak.to"]
        in_season = first <= date <= last if first <= last else not last < date < first
        in_hours = start <= second < end if start <= end else not end <= second < start
        weekday = (days + _THURSDAY) % 7 < _SATURDAY
        return bool(in_season and in_hours and (weekday or settings["peak.weekends"]))


def _month(local: int) -> "list[int]":
    return list(dates.from_seconds(local)[:2])

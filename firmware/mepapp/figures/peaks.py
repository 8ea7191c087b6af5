"""The month's highest quarter of an hour, at any time and within the peak hours."""

from mep.dates import DAY, from_seconds

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from mepapp.platform.storage import Store

NAME = "peaks"
_THURSDAY, _SATURDAY = 3, 5  # 1970 began on a Thursday


class Peaks:
    """`saved` is its record, which may outlast it. An empty one is filled from the store."""

    def __init__(
        self, settings: "dict[str, Any]", store: "Callable[[], Store]", saved: "dict[str, Any]"
    ) -> None:
        self._settings = settings
        self._store = store
        # Each peak is its watts and the UTC start of its quarter.
        if not saved:
            saved.update(store().load(NAME, {"version": 1, "in": [], "month": [], "window": []}))
        self._saved = saved

    def values(self, local: int) -> "dict[str, Any]":
        values = {}
        if self._saved["in"] == _month(local):
            for kind in ("month", "window"):
                for unit, value in zip(("w", "time"), self._saved[kind]):
                    values[f"power_import_peak_{kind}_{unit}"] = value
        return values

    def record(self, watts: int, local: int, utc: int) -> None:
        """The mean import of the quarter that began then."""
        saved = self._saved
        if saved["in"] != _month(local):
            saved["in"], saved["month"], saved["window"] = _month(local), [], []
        kinds = ("month", "window") if self._in_window(local) else ("month",)
        beaten = [kind for kind in kinds if not saved[kind] or watts > saved[kind][0]]
        for kind in beaten:
            saved[kind] = [watts, utc]
        if beaten:
            self._store().save(NAME, saved)

    def _in_window(self, local: int) -> bool:
        settings = self._settings
        days, second = divmod(local, DAY)
        date = list(from_seconds(local)[1:3])
        first, last = settings["first_day"], settings["last_day"]
        start, end = settings["from"], settings["to"]
        in_season = first <= date <= last if first <= last else not last < date < first
        in_hours = start <= second < end if start <= end else not end <= second < start
        weekday = (days + _THURSDAY) % 7 < _SATURDAY
        return bool(in_season and in_hours and (weekday or settings["weekends"]))


def _month(local: int) -> "list[int]":
    return list(from_seconds(local)[:2])

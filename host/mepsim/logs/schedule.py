"""What the calendar brings about: tier switches, daylight time, self-reads and demand resets."""

from collections.abc import Callable

from mepsim import clock
from mepsim.logs.events import EventCode
from mepsim.logs.journal import Journal
from mepsim.model import Model


class Schedule:
    def __init__(
        self,
        model: Model,
        journal: Journal,
        self_read: Callable[[], None],
        demand_reset: Callable[[], None],
    ) -> None:
        self._model = model
        self._journal = journal
        self._self_read = self_read
        self._demand_reset = demand_reset
        self._day = self._today()
        self._tariff = model.tariff
        self._daylight = clock.is_daylight_time(model.profile, model.utc)

    def _today(self) -> int:
        return clock.local_time(self._model.profile, self._model.utc) // clock.DAY

    def catch_up(self) -> None:
        """Act on whatever has come due since the last call, once however often it has."""
        model, journal = self._model, self._journal
        daylight = clock.is_daylight_time(model.profile, model.utc)
        if daylight != self._daylight:
            journal.log(EventCode.DAYLIGHT_TIME_ON if daylight else EventCode.DAYLIGHT_TIME_OFF)
        if (tariff := model.tariff) != self._tariff:
            journal.log(EventCode.TIER_SWITCH, tariff)
        if (today := self._today()) > self._day:
            self._self_read()
            first_of_month = today - clock.calendar(today * clock.DAY).day + 1
            if model.profile.demands and first_of_month > self._day:
                self._demand_reset()
        self._day, self._tariff, self._daylight = today, tariff, daylight

"""What the calendar brings about: tier switches, daylight time, self-reads and demand resets."""

from typing import TYPE_CHECKING

from mepsim import clock
from mepsim.logs.events import EventCode

if TYPE_CHECKING:
    from mepsim.meter import Meter


class Schedule:
    def __init__(self, meter: "Meter") -> None:
        self._meter = meter
        self._day = self._today()
        self._tariff = meter.model.tariff
        self._daylight = clock.is_daylight_time(meter.profile, meter.model.utc)

    def _today(self) -> int:
        return clock.local_time(self._meter.profile, self._meter.model.utc) // clock.DAY

    def catch_up(self) -> None:
        """Act on whatever has come due since the last call, once however often it has."""
        model, logs = self._meter.model, self._meter.logs
        daylight = clock.is_daylight_time(model.profile, model.utc)
        if daylight != self._daylight:
            logs.log_event(EventCode.DAYLIGHT_TIME_ON if daylight else EventCode.DAYLIGHT_TIME_OFF)
        if (tariff := model.tariff) != self._tariff:
            logs.log_event(EventCode.TIER_SWITCH, tariff)
        if (today := self._today()) > self._day:
            logs.self_read()
            first_of_month = today - clock.calendar(today * clock.DAY).day + 1
            if model.profile.demands and first_of_month > self._day:
                logs.demand_reset(scheduled=True)
        self._day, self._tariff, self._daylight = today, tariff, daylight

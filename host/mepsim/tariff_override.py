"""ET47: holding a tariff against the calendar."""

import struct
from enum import IntEnum

from mepsim import clock
from mepsim.model import Model
from mepsim.power import Power
from mepsim.protocol import et
from mepsim.tables.registry import Registry
from mepsim.timers import Timers

ET47 = struct.Struct("<BBI6sI")  # tariff, cancellation, duration, cancellation time, calendar ID
NO_OVERRIDE = 255
TIMER = "tariff override"


class Until(IntEnum):
    NEXT_SWITCH = 0
    CANCELLED = 1
    DURATION = 2
    TIME = 3


TIER_DRIVE = {Until.NEXT_SWITCH: 1, Until.CANCELLED: 2, Until.DURATION: 3, Until.TIME: 3}


def et47() -> bytearray:
    """Calendar Override Settings."""
    return bytearray(ET47.pack(NO_OVERRIDE, 0, 0, b"", 0))


class TariffOverride:
    def __init__(self, model: Model, timers: Timers, power: Power, tables: Registry) -> None:
        self._model = model
        self._timers = timers
        self._power = power
        self._tables = tables
        self._until: Until | None = None
        self._displaced = 0  # the calendar's tariff as the override began
        self._ends_at = 0
        tables.on_write[et(47)].append(lambda *_: self._written())

    def review(self, *_: int) -> None:
        """End the override if its time has come, or if the meter no longer has its tariff."""
        model = self._model
        if model.held_tariff is None:
            return
        switched = clock.tariff(model.profile, model.utc) != self._displaced
        if (
            model.held_tariff >= model.profile.tariffs
            or (self._until is Until.TIME and model.utc >= self._ends_at)
            or (self._until is Until.NEXT_SWITCH and switched and self._power.on)
        ):
            self._release()

    def await_time(self, *_: int) -> None:
        """Make a long jump pause at the cancellation time."""
        self.review()
        if self._until is Until.TIME:
            self._timers.set(TIMER, self._ends_at - self._model.utc, self.await_time)

    def _written(self) -> None:
        model = self._model
        tariff, until, duration, time, _ = ET47.unpack(self._tables.defined[et(47)].data)
        if tariff == NO_OVERRIDE:
            self._release()
            return
        ends_at = clock.from_ltime_date(time) or 0
        if (
            tariff >= model.profile.tariffs
            or until > Until.TIME
            or (until == Until.DURATION and not duration)
            or (until == Until.TIME and ends_at <= model.utc)
        ):
            return
        self._release()
        model.held_tariff, self._until, self._ends_at = tariff, Until(until), ends_at
        model.tier_drive = TIER_DRIVE[self._until]
        self._displaced = clock.tariff(model.profile, model.utc)
        if until == Until.DURATION:
            self._timers.set(TIMER, duration, self._release)
        self.await_time()

    def _release(self) -> None:
        self._model.held_tariff = self._until = None
        self._model.tier_drive = 0
        self._timers.cancel(TIMER)

"""EP16: moving the clock by a few seconds each minute."""

import struct
from typing import TYPE_CHECKING

from mepsim.clock import MINUTE, from_ltime_date
from mepsim.peripheral.procedures import Call, Outcome
from mepsim.protocol import et

if TYPE_CHECKING:
    from mepsim.meter import Meter

PARAMETERS = struct.Struct("<6sh")  # the right time in UTC, and a number of seconds
LIMIT = 600
INCREMENT_AT = 4  # in ET55
DEFAULT_INCREMENT, MAX_INCREMENT = 1, 16
NONE, ONGOING, DONE = range(3)
TIMER = "clock adjustment"


class ClockAdjustment:
    """`remaining` is the number of seconds by which the clock has yet to move."""

    def __init__(self, meter: "Meter") -> None:
        self._meter = meter
        self.remaining = 0

    @property
    def status(self) -> int:
        """ET54's account of the load profile's present interval."""
        if self.remaining:
            return ONGOING
        return DONE if self._meter.load_profile.adjustment else NONE

    def ep16(self, call: Call) -> Outcome:
        if len(call.parameters) < PARAMETERS.size:
            return Outcome.INVALID_PARAMETER
        if self.remaining:
            return Outcome.BAD_TIMING
        utc = self._meter.model.utc
        time, seconds = PARAMETERS.unpack_from(call.parameters)
        if not seconds:
            if not any(time):
                return Outcome.NOT_COMPLETE
            if (target := from_ltime_date(time)) is None:
                return Outcome.INVALID_PARAMETER
            seconds = target - utc
        if abs(seconds) > LIMIT:
            return Outcome.INVALID_PARAMETER
        self.remaining = seconds
        self._schedule()
        return Outcome.COMPLETED

    def cancel(self) -> None:
        self.remaining = 0
        self._meter.timers.cancel(TIMER)

    def _schedule(self) -> None:
        """Take the next step in the middle of the next minute."""
        if self.remaining:
            delay = MINUTE - self._meter.model.utc % MINUTE + MINUTE // 2
            self._meter.timers.set(TIMER, delay, self._step)

    def _step(self) -> None:
        meter = self._meter
        if meter.powered:
            setting = meter.tables.defined[et(55)].data[INCREMENT_AT]
            increment = min(setting or DEFAULT_INCREMENT, MAX_INCREMENT)
            step = max(-increment, min(self.remaining, increment))
            self.remaining -= step
            meter.slew_clock(step)
        self._schedule()

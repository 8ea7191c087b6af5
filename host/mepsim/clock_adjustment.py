"""EP16: moving the clock by a few seconds each minute."""

import struct

from mepsim.clock import MINUTE, from_ltime_date
from mepsim.load_profile import LoadProfile
from mepsim.model import Model
from mepsim.peripheral.procedures import Call, Outcome
from mepsim.power import Power
from mepsim.protocol import et
from mepsim.tables.registry import Registry
from mepsim.timeline import Timeline

PARAMETERS = struct.Struct("<6sh")  # the right time in UTC, and a number of seconds
LIMIT = 600
INCREMENT_AT = 4  # in ET55
DEFAULT_INCREMENT, MAX_INCREMENT = 1, 16
NONE, ONGOING, DONE = range(3)
TIMER = "clock adjustment"


class ClockAdjustment:
    """`remaining` is the number of seconds by which the clock has yet to move."""

    def __init__(
        self,
        model: Model,
        timeline: Timeline,
        power: Power,
        tables: Registry,
        load_profile: LoadProfile,
    ) -> None:
        self._model = model
        self._timeline = timeline
        self._power = power
        self._tables = tables
        self._load_profile = load_profile
        self.remaining = 0

    @property
    def status(self) -> int:
        """ET54's account of the load profile's present interval."""
        if self.remaining:
            return ONGOING
        return DONE if self._load_profile.adjustment else NONE

    def ep16(self, call: Call) -> Outcome:
        if len(call.parameters) < PARAMETERS.size:
            return Outcome.INVALID_PARAMETER
        if self.remaining:
            return Outcome.BAD_TIMING
        utc = self._model.utc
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
        self._timeline.timers.cancel(TIMER)

    def slew(self, seconds: int) -> None:
        self._timeline.shift_clock(seconds)
        self._load_profile.note_adjustment(seconds)

    def _schedule(self) -> None:
        """Take the next step in the middle of the next minute."""
        if self.remaining:
            delay = MINUTE - self._model.utc % MINUTE + MINUTE // 2
            self._timeline.timers.set(TIMER, delay, self._step)

    def _step(self) -> None:
        if self._power.on:
            setting = self._tables.defined[et(55)].data[INCREMENT_AT]
            increment = min(setting or DEFAULT_INCREMENT, MAX_INCREMENT)
            step = max(-increment, min(self.remaining, increment))
            self.remaining -= step
            self.slew(step)
        self._schedule()

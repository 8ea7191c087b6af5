"""Emulated time, for everything on the network."""


class Timers:
    def __init__(self, clock):
        self._clock = clock

    @property
    def now(self):
        return self._clock.nanos / 1e9

    def after(self, seconds, action):
        """Returns an alarm, which has `cancel()`."""
        alarm = self._clock.create_alarm(action)
        alarm.schedule(seconds * 1e9)
        return alarm

"""When ET13's schedule asks a device for a read."""

from mepsim import clock
from mepsim.profile import Profile

FREQUENCIES = ("hourly", "daily", "weekly", "monthly", "never")  # in the order of their codes
HOURLY, DAILY, WEEKLY, MONTHLY, NEVER = range(5)
SUNDAY = 32


def falls_due(schedule: bytes, profile: Profile, utc: int, seconds: int) -> bool:
    """Whether a read was due in the `seconds` that end at `utc`."""
    return due_at(schedule, profile, utc, seconds) is not None


def due_at(schedule: bytes, profile: Profile, utc: int, seconds: int) -> int | None:
    """The latest time at which a read was due in those seconds."""
    past_the_minute = (clock.standard_time(profile, utc) - schedule[2] * clock.MINUTE) % clock.HOUR
    hours = range(utc - past_the_minute, utc - seconds, -clock.HOUR)
    return next((at for at in hours if _matches(schedule, clock.local_time(profile, at))), None)


def _matches(schedule: bytes, local: int) -> bool:
    day, hour, minute, frequency = schedule
    at = clock.calendar(local)
    if frequency >= NEVER or at.minute != minute:
        return False
    if frequency == HOURLY:
        return True
    right_day = {
        DAILY: True,
        WEEKLY: day == SUNDAY + clock.weekday(at),
        MONTHLY: at.day == max(day, 1),
    }
    return at.hour == hour and right_day[frequency]

"""When ET13's schedule asks a device for a read."""

from mepsim import clock
from mepsim.profile import Profile

FREQUENCIES = ("hourly", "daily", "weekly", "monthly", "never")  # in the order of their codes
HOURLY, DAILY, WEEKLY, MONTHLY, NEVER = range(5)
SUNDAY = 32


def falls_due(schedule: bytes, profile: Profile, utc: int, seconds: int) -> bool:
    """Whether a read was due in the `seconds` that end at `utc`."""
    minutes = range(utc - utc % clock.MINUTE, utc - seconds, -clock.MINUTE)
    return any(_matches(schedule, clock.local_time(profile, minute)) for minute in minutes)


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

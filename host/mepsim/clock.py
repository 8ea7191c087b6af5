"""Local time and the tariff calendar. An instant is a whole number of seconds since 1970."""

from datetime import UTC, datetime, timedelta
from functools import lru_cache

from mepsim.profile import Profile

MINUTE, HOUR, DAY = 60, 3600, 86400
DAYLIGHT_SHIFT = HOUR
DAYLIGHT_SWITCH = 2 * HOUR  # local standard time, on the last Sundays of March and October


def calendar(second: int) -> datetime:
    return datetime.fromtimestamp(second, UTC)


def from_ltime_date(data: bytes) -> int | None:
    """The instant that an LTIME_DATE names, if it names one."""
    year, month, day, hour, minute, second = data
    try:
        return int(datetime(2000 + year, month, day, hour, minute, second, tzinfo=UTC).timestamp())
    except ValueError:
        return None


def weekday(moment: datetime) -> int:
    """The meter's numbering: Sunday is 0."""
    return moment.isoweekday() % 7


def _switch(year: int, month: int) -> int:
    last_day = datetime(year, month, 31, tzinfo=UTC)
    last_sunday = last_day - timedelta(days=weekday(last_day))
    return int(last_sunday.timestamp()) + DAYLIGHT_SWITCH


@lru_cache(maxsize=1024)
def _summer(day: int) -> tuple[int, int]:
    """When daylight time begins and ends in this day's year, in standard time."""
    year = calendar(day * DAY).year
    return _switch(year, 3), _switch(year, 10)


def standard_time(profile: Profile, utc: int) -> int:
    return utc + profile.utc_offset_minutes * MINUTE


def is_daylight_time(profile: Profile, utc: int) -> bool:
    standard = standard_time(profile, utc)
    begins, ends = _summer(standard // DAY)
    return profile.daylight_saving and begins <= standard < ends


def local_time(profile: Profile, utc: int) -> int:
    return standard_time(profile, utc) + DAYLIGHT_SHIFT * is_daylight_time(profile, utc)


def tariff(profile: Profile, utc: int) -> int:
    """The tariff in force, from 0. It changes on the hour."""
    return local_time(profile, utc) % DAY // HOUR * profile.tariffs // 24

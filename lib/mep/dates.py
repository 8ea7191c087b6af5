"""The calendar, in seconds since 1970. Boards disagree on `time`'s epoch, so it is not used."""

DAY = 86_400
_DAYS_IN_FOUR_YEARS = 1461
_MONTH_STARTS = (0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334, 365)


def _day_of_year(year: int, month: int) -> int:
    """Days before the first of the month. Every fourth year is a leap year until 2100."""
    return _MONTH_STARTS[month - 1] + (month > 2 and year % 4 == 0)


def to_seconds(
    year: int, month: int, day: int, hour: int = 0, minute: int = 0, second: int = 0
) -> "int | None":
    """None if there is no such moment between 1970 and 2099."""
    if not (1970 <= year < 2100 and 1 <= month <= 12 and hour < 24 and max(minute, second) < 60):
        return None
    first = _day_of_year(year, month)
    if not 1 <= day <= _day_of_year(year, month + 1) - first:
        return None
    days = (year - 1970) * 365 + (year - 1969) // 4 + first + day - 1
    return days * DAY + hour * 3600 + minute * 60 + second


def from_seconds(seconds: int) -> "tuple[int, int, int, int, int, int]":
    """Year, month, day, hour, minute and second."""
    days, rest = divmod(seconds, DAY)
    year = 1970 + (days * 4 + 2) // _DAYS_IN_FOUR_YEARS
    days -= (year - 1970) * 365 + (year - 1969) // 4
    month = 12
    while _day_of_year(year, month) > days:
        month -= 1
    return (
        year,
        month,
        days - _day_of_year(year, month) + 1,
        rest // 3600,
        rest // 60 % 60,
        rest % 60,
    )


def iso(seconds: int, zone: str = "Z") -> str:
    """ISO 8601. Pass an empty `zone` for a local time."""
    return "{:04}-{:02}-{:02}T{:02}:{:02}:{:02}".format(*from_seconds(seconds)) + zone

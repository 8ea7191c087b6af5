"""Local time at other moments than now, and the windows of it in which a fee or a peak counts."""

from mep.dates import DAY, from_seconds, to_seconds

TYPE_CHECKING = False
if TYPE_CHECKING:
    from mepapp.settings.parts import Window

_THURSDAY = 3  # on which 1970 began
_CHANGE_AT = 3600  # UTC
_EUROPE = (-60, 0, 60, 120)  # standard time's offsets
_SLACK_S = 2  # by which our time may trail the meter's clock


def _european_summer(utc: int) -> bool:
    """From the last Sunday of March to the last of October."""
    year = from_seconds(utc)[0]
    start, end = [(to_seconds(year, month, 31) or 0) // DAY for month in (3, 10)]
    return start - (start + 4) % 7 <= (utc - _CHANGE_AT) // DAY < end - (end + 4) % 7


def offset_at(utc: int, now: int, offset_now: int, zone: "list[int]") -> int:
    """Local time's, in minutes."""
    follows = offset_now == zone[0] + zone[1] * _european_summer(now)
    return zone[0] + zone[1] * _european_summer(utc) if follows else offset_now


def was_summer(local: int, now: int, summer_now: bool, zone: "list[int]") -> bool:
    """Whether a sub-meter's read was stamped in summer time.

    `zone` has standard time's offset and what summer adds, in minutes. `now` is UTC.
    A time that comes twice is the later one, once that has come. So ask when a read is new.
    """
    if not zone or zone[0] not in _EUROPE or summer_now != _european_summer(now):
        return summer_now  # all that is known of a meter with another rule
    in_winter = local - 60 * zone[0]
    if not _european_summer(in_winter) and in_winter <= now + _SLACK_S * (not summer_now):
        return False
    return _european_summer(in_winter - 60 * zone[1])


def on_day(window: "Window", day: int) -> bool:
    days, first, last = window[-3:]
    date = list(from_seconds(day * DAY)[1:3])
    in_season = first <= date <= last if first <= last else not last < date < first
    return bool(in_season and days >> (day + _THURSDAY) % 7 & 1)


def at_minute(window: "Window", minute: int) -> bool:
    start, end = window[-5], window[-4]
    return bool(start <= minute < end if start <= end else not end <= minute < start)


def in_window(window: "Window", local: int) -> bool:
    return on_day(window, local // DAY) and at_minute(window, local % DAY // 60)

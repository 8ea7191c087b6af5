"""The calendar that the emulator keeps, as BT50 and BT54 describe it."""

from functools import cache

from mepsim.profile import Profile
from mepsim.tables.fields import flags, record, uint8, uint16, uint32

CALENDAR_ID = 1001
RECURRING_DATES, SPECIAL_SCHEDULES = 23, 2
DAY_SCHEDULES, SWITCHES_PER_DAY = 20, 10
RECORD_SIZE = 3  # of a date with its action, and of a tier switch

DAILY = 15 | 1 << 4  # a period of one day
FIRST_OF_MONTH = 13 | 1 << 11
DAYLIGHT_ON, DAYLIGHT_OFF, DEMAND_RESET, SELF_READ, NEW_FORMAT = 1, 2, 0x20, 0x40, 0x80


def _seasons(profile: Profile) -> int:
    return 12 if profile.since(3, 50) else 4


def _single_dates(profile: Profile) -> int:
    return 25 if profile.since(3, 50) else 0


def bt50(profile: Profile) -> bytearray:
    """Dimension Time and TOU."""
    return record(
        9,
        self_reads=(0, flags(1, by_calendar=(0, True), by_season=(1, True))),
        features=(1, flags(1, sorted_switches=(3, True), time_zone_offset=(4, True))),
        seasons_and_special_schedules=(2, uint8(_seasons(profile) | SPECIAL_SCHEDULES << 4)),
        non_recurring_dates=(3, uint8(_single_dates(profile))),
        recurring_dates=(4, uint8(RECURRING_DATES)),
        tier_switches=(5, uint16(DAY_SCHEDULES * SWITCHES_PER_DAY)),
        calendar_size=(7, uint16(len(bt54(profile)))),
    )


def _last_sunday(month: int) -> int:
    return month | 6 << 4 | 25 << 11


def _recurring_dates(profile: Profile) -> bytes:
    dates = [(DAILY, SELF_READ | NEW_FORMAT * profile.since(3, 50))]
    if profile.daylight_saving:
        dates += [(_last_sunday(3), DAYLIGHT_ON), (_last_sunday(10), DAYLIGHT_OFF)]
    if profile.demands:
        dates += [(FIRST_OF_MONTH, DEMAND_RESET)]
    data = b"".join(uint16(date) + uint8(action) for date, action in dates)
    return data.ljust(RECORD_SIZE * RECURRING_DATES, b"\0")


@cache
def _tier_switches(tariffs: int) -> bytes:
    """Day schedule 0 gives each tariff its share of the day. The others are unused."""
    switches = [0] * DAY_SCHEDULES * SWITCHES_PER_DAY
    for tariff in range(tariffs):
        first_hour = -(-24 * tariff // tariffs)
        switches[tariff] = tariff | first_hour << 11
    return b"".join(uint16(each) + uint8(n // SWITCHES_PER_DAY) for n, each in enumerate(switches))


def bt54(profile: Profile) -> bytearray:
    """Calendar. Every kind of day in every season follows day schedule 0."""
    return (
        bytearray(RECORD_SIZE * _single_dates(profile))
        + _recurring_dates(profile)
        + _tier_switches(profile.tariffs)
        + bytes((3 + SPECIAL_SCHEDULES) * _seasons(profile))
        + uint32(CALENDAR_ID)
    )

"""The clocks, and what happens by them."""

from .kinds import (
    ANSI_DATE,
    BOOL,
    ENUM,
    INT16,
    LTIME_LOCAL,
    LTIME_UTC,
    TIME,
    UINT,
    UINT8,
    UINT16,
    UINT32,
    flags,
)
from .notation import NEXT, REST, Array, If, Record, Row, Table

_DAYS = "sunday monday tuesday wednesday thursday friday saturday"

BT50 = Table(
    "BT50",
    "Dimension Time and TOU",
    *flags(0, "tou_self_read season_self_read season_demand_reset season_change_armed"),
    *flags(0, "4=sort_dates anchor_date"),
    *flags(1, "automatic_daylight_saving separate_weekdays separate_summations_and_demands"),
    *flags(1, "3=sort_tier_switches time_zone_offset"),
    (2, "seasons", UINT(0, 3)),
    (2, "special_schedules", UINT(4, 7)),
    (3, "non_recurring_dates", UINT8),
    (4, "recurring_dates", UINT8),
    (5, "tier_switches", UINT16),
    (7, "calendar_size", UINT16),
    harmless=True,
)

_QUALITY: tuple[Row, ...] = (
    (6, "day_of_week", ENUM(UINT(0, 2), _DAYS)),
    *flags(6, "3=daylight_saving greenwich_mean_time time_zone_applied daylight_saving_applied"),
)

BT52 = Table("BT52", "UTC Clock", (0, "clock", LTIME_UTC), *_QUALITY, harmless=True)

BT53 = Table(
    "BT53",
    "Time Offset",
    (0, "daylight_saving_effective", TIME),
    (3, "daylight_saving_minutes", UINT8),
    (4, "time_zone_minutes", INT16),
    harmless=True,
)

BT55 = Table(
    "BT55",
    "Local Clock State",
    (0, "clock", LTIME_LOCAL),
    *_QUALITY,
    (7, "current_tier", UINT(0, 2)),
    (7, "tier_drive", ENUM(UINT(6, 7), "calendar until_next_switch held override")),
    (7, "special_schedule", UINT(8, 11)),
    (7, "season", UINT(12, 15)),
    harmless=True,
)

_MONTHS = """unassigned january february march april may june july august september october
    november december monthly weekly periodic"""
_SHIFTS = """none weekday_before first_weekday second_weekday third_weekday fourth_weekday
    last_weekday also_next_day monday_if_sunday friday_if_sunday monday_if_saturday
    friday_if_saturday monday_if_weekend friday_if_weekend nearest_working_day next_day"""
_WEEKDAY: Row = (0, "weekday", ENUM(UINT(8, 10), _DAYS))
_RDATE = Record(
    (0, "month", ENUM(UINT(0, 3), _MONTHS)),
    If(lambda s: s["month"] == "weekly", _WEEKDAY),
    If(lambda s: s["month"] == "periodic", (0, "period", UINT(4, 9)), (0, "delta", UINT(10, 15))),
    If(
        lambda s: s["month"] not in ("weekly", "periodic"),
        (0, "shift", ENUM(UINT(4, 7), _SHIFTS)),
        _WEEKDAY,
        (0, "day", UINT(11, 15)),
    ),
    valid=lambda s: s["month"] != "unassigned",
)
_SEASONS = " ".join(f"season_{n}" for n in range(12))
_ACTIONS = f"none daylight_saving_on daylight_saving_off {_SEASONS} 19=special_0 special_1"
_ACTION: tuple[Row, ...] = (
    (2, "action", ENUM(UINT(0, 4), _ACTIONS)),
    *flags(2, "5=demand_reset self_read"),
)
_NON_RECURRING = Record((0, "date", ANSI_DATE), *_ACTION, valid="date")
_RECURRING = Record(
    (0, "date", _RDATE),
    *_ACTION,
    If(lambda s: s.index == 0, (2, "twelve_season_format", BOOL(7))),
    valid=lambda s: s.get("date") or s.get("twelve_season_format"),
)
_SWITCH_TIME: tuple[Row, ...] = ((0, "hour", UINT(11, 15)), (0, "minute", UINT(5, 10)))
_TIER_SWITCH = Record((0, "tier", UINT(0, 2)), *_SWITCH_TIME, (2, "schedule", UINT8))
_SEASON = Record(
    If(
        "BT50.separate_weekdays",
        *((NEXT, day, UINT8) for day in _DAYS.split()),
        otherwise=((NEXT, day, UINT8) for day in ("saturday", "sunday", "weekday")),
    ),
    (NEXT, "special", Array("BT50.special_schedules", UINT8)),
)

BT54 = Table(
    "BT54",
    "Calendar",
    (0, "non_recurring_dates", Array("BT50.non_recurring_dates", _NON_RECURRING, compact=True)),
    (NEXT, "recurring_dates", Array("BT50.recurring_dates", _RECURRING, compact=True)),
    (NEXT, "tier_switches", Array("BT50.tier_switches", _TIER_SWITCH)),
    (NEXT, "seasons", Array("BT50.seasons", _SEASON)),
    (NEXT, "calendar_id", UINT32),
    harmless=True,
)

ET47 = Table(
    "ET47",
    "Calendar Override Settings",
    (0, "tier", ENUM(UINT8, "255=no_override")),
    (1, "cancellation", ENUM(UINT8, "next_switch never after_duration at_time")),
    (2, "duration_s", UINT32),
    (6, "cancellation_time", LTIME_UTC),
    (12, "calendar_id", UINT32),
    harmless=True,
)

_RELAY_SWITCH = Record((0, "state", ENUM(UINT(0, 0), "open closed")), *_SWITCH_TIME)

ET61 = Table(
    "ET61",
    "Time-Based Relay Control Calendar",
    (0, "relays", Array(REST, Array("ET11.relay_switches", _RELAY_SWITCH))),
    size=lambda s: 2 * s["ET11.relay_switches"] * (2 if s.firmware >= (4, 30) else 1),
    harmless=True,
)

TABLES = (BT50, BT52, BT53, BT54, BT55, ET47, ET61)

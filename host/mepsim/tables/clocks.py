"""Time: BT52, BT53 and BT55."""

from mepsim import clock
from mepsim.model import Model
from mepsim.profile import Profile
from mepsim.tables.fields import flags, int16, ltime_date, record, uint8, uint16


def timestamp(model: Model) -> bytes:
    """The local time, as the device tables record it."""
    return ltime_date(clock.local_time(model.profile, model.utc))


def _qualifier(second: int, *, daylight: bool, local: bool) -> bytes:
    (status,) = flags(
        1,
        daylight_saving_time=(3, daylight),
        greenwich_mean_time=(4, not local),
        time_zone_applied=(5, local),
        dst_applied=(6, local),
    )
    return uint8(clock.weekday(clock.calendar(second)) | status)


def bt52(model: Model) -> bytearray:
    """UTC Clock."""
    daylight = clock.is_daylight_time(model.profile, model.utc)
    return record(
        7,
        clock_calendar=(0, ltime_date(model.utc)),
        qualifier=(6, _qualifier(model.utc, daylight=daylight, local=False)),
    )


def bt53(profile: Profile) -> bytearray:
    """Time Offset."""
    shift = clock.DAYLIGHT_SHIFT if profile.daylight_saving else 0
    return record(
        6,
        dst_effective=(0, bytes([clock.DAYLIGHT_SWITCH // clock.HOUR, 0, 0])),
        dst_adjustment=(3, uint8(shift // clock.MINUTE)),
        time_zone_offset=(4, int16(profile.utc_offset_minutes)),
    )


def bt55(model: Model) -> bytearray:
    """Local Clock State, which moves once a minute."""
    local = clock.local_time(model.profile, model.utc - model.utc % clock.MINUTE)
    daylight = clock.is_daylight_time(model.profile, model.utc)
    return record(
        9,
        clock_calendar=(0, ltime_date(local)),
        qualifier=(6, _qualifier(local, daylight=daylight, local=True)),
        current_tier=(
            7,
            uint16(model.tariff | model.tier_drive << 6 | model.registers.season << 12),
        ),
    )

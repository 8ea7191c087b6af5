"""The demo's past: what the firmware would have stored, had it been running for months.

Reading it over the emulated line would take as long as it does in a home.
"""

import binascii
from random import Random
from typing import TYPE_CHECKING

import mepsim
from mep.dates import DAY
from mepapp.desktop import Desktop
from mepapp.figures.price_periods import PricePeriods
from mepapp.history import DAY_MINUTES, QUARTER
from mepapp.history.series import Series
from mepapp.history.upkeep import mark_filled
from mepapp.prepare import meter_id
from mepsim import clock
from mepsim.mbus import Device
from mepsim.mbus.kinds import KINDS

if TYPE_CHECKING:
    from mepapp.settings.parts import HistorySettings


def store(plots: "HistorySettings", meter: mepsim.Meter) -> int:
    """`plots` is that part's settings. Returns the number of the first whole day."""
    folder = f"{plots['folder']}/{meter_id(meter.profile.serial)}"
    first = _store_the_intervals(folder, meter)
    for device in meter.mbus.devices.values():
        _store_a_sub_meter(folder, meter, device, first)
    mark_filled(folder, meter.model.utc // 60, 0)
    return first


def _store_the_intervals(folder: str, meter: mepsim.Meter) -> int:
    profile, midnights, marks = meter.profile, {}, {}
    for interval in meter.logged():
        within = interval.end - 1
        offset = (clock.local_time(profile, within) - within) // 60
        taken, given = (count * profile.energy_unit for count in interval.values[:2])
        mark = marks[interval.end // (60 * QUARTER)] = offset, taken, given
        day, minute = divmod(interval.end // 60 + offset, DAY_MINUTES)
        if not minute:
            midnights[day] = mark
    Series(folder + "/days").put(dict(midnights))
    Series(folder + "/quarters").put(dict(marks))
    return min(midnights)


def _store_a_sub_meter(folder: str, meter: mepsim.Meter, device: Device, first: int) -> None:
    """Each day's first read. The days before the emulator had the device are made up."""
    whose = DAY_MINUTES * (binascii.crc32(str(device.serial).encode()) & 0xFFFF)
    marks = {}
    for read in reversed(device.reads):
        day, minute = divmod(clock.local_time(meter.profile, read.time) // 60, DAY_MINUTES)
        marks[day] = 0, read.volume_l, whose + minute
    for day in range(min(marks) - 1, first - 1, -1):
        cold = 1 + (min(meter.model.utc // DAY - day, 120) / 80) ** 2  # spring needed heating
        litres = KINDS[device.kind].litres_a_day * cold * Random(day).uniform(0.7, 1.3)
        marks[day] = 0, marks[day + 1][1] - round(litres), whose
    Series(f"{folder}/mbus{device.slot + 1}").put(dict(marks))


def enter_prices(app: Desktop, first: int) -> None:
    """As if they had been in force since the first day, so that each day gets its cost."""
    prices = app.parts["figures"]["prices"]
    PricePeriods(app.store()).enter(prices, first * DAY_MINUTES, first)

"""The demo's past: what the firmware would have stored, had it been running for months.

Reading it over the emulated line would take as long as it does in a home.
"""

import binascii
import importlib
from random import Random
from typing import Any

import mepsim
from mep.dates import DAY
from mepapp.history.series import DAY_MINUTES, QUARTER, by_day, days_and_quarters
from mepapp.metering.state import State
from mepapp.platform.storage import Store
from mepapp.prepare import meter_id
from mepsim import clock
from mepsim.mbus import Device
from mepsim.mbus.kinds import KINDS


def store(plots: dict[str, Any], meter: mepsim.Meter) -> int:
    """`plots` is that part's settings. Returns the number of the first whole day."""
    place = dict(plots, folder=f"{plots['folder']}/{meter_id(meter.profile.serial)}")
    first = _store_the_intervals(place, meter)
    for device in meter.mbus.devices.values():
        _store_a_sub_meter(place, meter, device, first)
    filled = {"version": 1, "until": meter.model.utc // 60, "block": 0}
    Store(place["folder"]).save("filled", filled)
    return first


def _store_the_intervals(place: dict[str, Any], meter: mepsim.Meter) -> int:
    profile, midnights, marks = meter.profile, {}, {}
    for interval in meter.logged():
        within = interval.end - 1
        offset = (clock.local_time(profile, within) - within) // 60
        taken, given = (count * profile.energy_unit for count in interval.values[:2])
        mark = marks[interval.end // (60 * QUARTER)] = offset, taken, given
        day, minute = divmod(interval.end // 60 + offset, DAY_MINUTES)
        if not minute:
            midnights[day] = mark
    days, quarters = days_and_quarters(place)
    days.put(dict(midnights))
    quarters.put(dict(marks))
    return min(midnights)


def _store_a_sub_meter(
    place: dict[str, Any], meter: mepsim.Meter, device: Device, first: int
) -> None:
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
    by_day(place, f"mbus{device.slot + 1}").put(dict(marks))


async def reckon(state: State, first: int) -> None:
    """Work out each day's cost and the peaks with the firmware's own steps, but all at once.

    The firmware takes one such step in each polling cycle, and only for the running month.
    """
    while "store" not in state.book or state.local_time() is None:
        await state.pause(state.version)
    today = (state.local_time() or 0) // DAY
    steps: list[Any] = [("storing.midnights", ()), ("reckoning.anew", (), True)]
    steps += [("reckoning.cost", (), day) for day in reversed(range(first, today))]
    work = dict(state.book["store"], steps=steps)
    while steps:
        name, _, *arguments = steps.pop()
        module, function = name.split(".")
        step = getattr(importlib.import_module(f"mepapp.history.{module}"), function)
        step(work, state, [], *arguments)

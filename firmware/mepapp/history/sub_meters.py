"""The latest read of each gas, water and heat meter. It takes the whole library to decode one."""

import binascii

from mep.channel import Channel
from mep.client import Client
from mep.dates import iso
from mep.errors import BadTable, LineError, NotRecorded, Refused
from mep.mbus.bus import Bus, Device
from mep.meter import Meter
from mep.tables.mbus import SLOTS
from mepapp.metering.schedule import Turns

from . import DAY_MINUTES

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from mepapp.metering.state import State

PERIOD_MS = 60_000
LIFE_MS = 15 * PERIOD_MS  # without a look at ET14. The read itself may be older, and says when.
_NONE_FITTED_MS = 5 * PERIOD_MS
_AFTER_A_FAULT_MS = 10_000


async def run(channel: Channel, turns: Turns, state: "State", notes: "dict[str, str]") -> None:
    async def take_a_turn() -> None:
        """But not in the first look, which P1 waits for."""
        turns.release()
        if state.holds("mbus"):
            await turns.take()

    due, described = 0, None
    while True:
        while not state.live or (state.holds("mbus") and state.clock.now() < due):
            await state.changed(state.version)
        plan = state.meter
        if plan is not described:
            meter, described = Meter(Client(channel)), plan
            meter.client.before_read = take_a_turn
            sub_meters = _SubMeters(Bus(meter), state)
        try:
            rest_ms = await sub_meters.look()
            notes.pop("sub_meters", None)
        except LineError:
            plan, rest_ms = {}, _AFTER_A_FAULT_MS
        except (BadTable, NotRecorded, Refused) as error:
            notes["sub_meters"], rest_ms = str(error), _NONE_FITTED_MS
        finally:
            turns.release()
        if state.meter is plan:
            state.put("mbus", {}, LIFE_MS)
        due = state.clock.now() + rest_ms
        if not plan or state.meter is plan:
            await state.changed(state.version)


class _Known:
    def __init__(self, handle: int) -> None:
        self.handle = handle
        self.answers = -1
        self.local_time = 0
        self.values: dict[str, Any] = {}


class _SubMeters:
    """ET14 counts each device's answers, so one short read tells whether there is news."""

    def __init__(self, bus: Bus, state: "State") -> None:
        self._bus = bus
        self._state = state
        self._plan = state.meter
        self._known: dict[int, _Known] = {}

    async def look(self) -> int:
        """Returns how long it can rest."""
        state = self._state
        devices = await self._bus.devices()
        answering = {device.number: device for device in devices if not device.down}
        for number in range(1, SLOTS + 1):
            values = await self._values(answering[number]) if number in answering else {}
            if state.meter is not self._plan:
                return 0
            state.put(f"mbus{number}", values, LIFE_MS)
            if values and state.history:
                _keep_the_day(state.history.folder, number, self._known[number].local_time, values)
        return PERIOD_MS if devices else _NONE_FITTED_MS

    async def _values(self, device: Device) -> "dict[str, Any]":
        known = self._known.get(device.number)
        if not known or known.handle != device.handle:
            known = self._known[device.number] = _Known(device.handle)
            self._state.put(f"mbus{device.number}", {}, LIFE_MS)
        if known.answers != device.answers:
            prefix = f"mbus{device.number}_"
            read = await self._bus.latest(device)
            # Other devices' reads can push ours out of the log, and leave only an old one in ET16.
            if read and read.local_time and (read.scheduled or read.local_time >= known.local_time):
                values = read.values()
                values[prefix + "local_time"] = iso(read.local_time, "")
                valve = await self._bus.control_status(device, read)
                if valve is not None:
                    values[prefix + "valve"] = valve
                known.local_time, known.values = read.local_time, values
            known.answers = device.answers
        return known.values


def _keep_the_day(folder: str, number: int, local: int, values: "dict[str, Any]") -> None:
    """The first read that we see of each day, with its minute and whose it is."""
    from .series import Series

    name = f"mbus{number}"
    amount = values.get(name + "_energy_wh", values.get(name + "_volume_m3", -1000) // 1000)
    series, (day, minute) = Series(f"{folder}/{name}"), divmod(local // 60, DAY_MINUTES)
    if amount >= 0 and not series.get(day):
        whose = binascii.crc32(str(values.get(name + "_serial")).encode()) & 0xFFFF
        try:
            series.put({day: (0, amount, minute + DAY_MINUTES * whose)})
        except OSError:
            pass  # the history says so

"""The latest read of each gas, water and heat meter."""

from mep import dates
from mep.tables.mbus import SLOTS

from . import NoRoom

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from mep.mbus.bus import Device

    from ..app import App

PERIOD_MS = 60_000
LIFE_MS = 15 * PERIOD_MS  # without a look at ET14. The read itself may be older, and says when.
_DECODER_KB = 22  # on an RP2040. It loads only once there is a device.
_NONE_FITTED_MS = 5 * PERIOD_MS


class _Known:
    def __init__(self, handle: int) -> None:
        self.handle = handle
        self.answers = -1
        self.local_time = 0
        self.values: dict[str, Any] = {}


class SubMeters:
    """ET14 counts each device's answers, so one short read tells whether there is news."""

    name = "sub_meters"

    def __init__(self, app: "App") -> None:
        self._app = app
        self._decoding = False
        self._meter = app.meter
        self._state = app.state
        self._description = app.meter.description
        self._known: dict[int, _Known] = {}

    async def step(self) -> int:
        devices = await self._meter.mbus.devices()
        if devices and not (self._decoding or self._app.has_room(self.name, _DECODER_KB)):
            raise NoRoom
        self._decoding |= bool(devices)
        if self._meter.description is not self._description:
            self._description, self._known = self._meter.description, {}
        answering = {device.number: device for device in devices if not device.down}
        for number in range(1, SLOTS + 1):
            values = await self._values(answering[number]) if number in answering else {}
            if self._meter.description is self._description:
                self._state.put(f"mbus{number}", values, LIFE_MS)
        return PERIOD_MS if devices else _NONE_FITTED_MS

    async def _values(self, device: "Device") -> "dict[str, Any]":
        known = self._known.get(device.number)
        if not known or known.handle != device.handle:
            known = self._known[device.number] = _Known(device.handle)
            self._state.put(f"mbus{device.number}", {}, LIFE_MS)
        if known.answers != device.answers:
            bus, prefix = self._meter.mbus, f"mbus{device.number}_"
            read = await bus.latest(device)
            # Other devices' reads can push ours out of the log, and leave only an old one in ET16.
            if read and read.local_time and (read.scheduled or read.local_time >= known.local_time):
                values = read.values()
                values[prefix + "local_time"] = dates.iso(read.local_time, "")
                valve = await bus.control_status(device, read)
                if valve is not None:
                    values[prefix + "valve"] = valve
                known.local_time, known.values = read.local_time, values
            known.answers = device.answers
        return known.values

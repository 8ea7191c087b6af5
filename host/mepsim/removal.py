"""EP17: removing MEP and M-Bus devices."""

import struct

from mepsim.mbus import Bus
from mepsim.peripheral.devices import Devices
from mepsim.peripheral.procedures import Call, Outcome
from mepsim.protocol import Access
from mepsim.timers import Timers

PARAMETERS = struct.Struct("<BH")  # action, handle
EVERY_DEVICE = 0xFFFF


class Removal:
    def __init__(self, timers: Timers, devices: Devices, bus: Bus) -> None:
        self._timers = timers
        self._devices = devices
        self._bus = bus
        self.delay = 0.0

    def ep17(self, call: Call) -> Outcome:
        """Remove MEP Device."""
        if len(call.parameters) < PARAMETERS.size:
            return Outcome.INVALID_PARAMETER
        action, handle = PARAMETERS.unpack_from(call.parameters)
        if action > 1:
            return Outcome.INVALID_PARAMETER
        if "removal" in self._timers:
            return Outcome.BAD_TIMING
        devices, bus = self._devices, self._bus
        leaving = [
            each for each in devices.by_port.values() if handle in (each.handle, EVERY_DEVICE)
        ]
        on_bus = [each for each in bus.devices.values() if handle in (each.handle, EVERY_DEVICE)]
        if not leaving and not on_bus and handle != EVERY_DEVICE:
            return Outcome.CONFLICT
        if call.access < Access.ADVANCED:
            if on_bus and handle != EVERY_DEVICE:
                return Outcome.NOT_AUTHORISED
            on_bus = []

        def finish() -> None:
            for slot in [slot for slot, each in bus.devices.items() if each in on_bus]:
                bus.remove(slot)
            for device in leaving:
                if devices.by_port.get(device.port) is device:
                    devices.remove(device.port)
            call.result = Outcome.COMPLETED

        self._timers.set("removal", self.delay, finish)
        return Outcome(call.result)

"""Registered devices: discovery through ET50, health, removal by EP17, and ET14."""

import struct
from collections import Counter
from dataclasses import dataclass
from enum import IntFlag
from typing import TYPE_CHECKING

from mepsim.peripheral.procedures import Call, Outcome
from mepsim.peripheral.settings import ClientFlag
from mepsim.protocol import Access
from mepsim.tables.fields import bit_set, record, uint8, uint16, uint32
from mepsim.tables.ports import MBUS_DEVICES, STATUS_ENTRY_SIZE

if TYPE_CHECKING:
    from mepsim.meter import Meter

HANDLES = {1: range(1000, 2000), 2: range(2000, 2100)}
EVERY_DEVICE = 0xFFFF
UP, DOWN = 3, 4
REMOVAL = struct.Struct("<BH")


class MeterAlarm(IntFlag):
    """What the meter notes about a device in ET14."""

    BILLING_DATA_COLLECTED = 0x01
    NEW_DEVICE_ALARM = 0x04
    OVERFLOW = 0x08
    FAILED_COMMS = 0x10
    SERIAL_MISMATCH = 0x20
    SWITCHOVER_SUCCESS = 0x40
    SWITCHOVER_FAILURE = 0x80


@dataclass
class Device:
    port: int
    handle: int
    identification: bytes  # as ET50 held it at discovery
    up: bool = True
    alarms: int = 0  # the bits that the device has posted, latched
    meter_alarms: MeterAlarm = MeterAlarm(0)  # noqa: RUF009
    billing_read_length: int = 0
    read_attempts: int = 0
    read_answers: int = 0
    alarms_posted_at: bytes = bytes(6)
    read_attempted_at: bytes = bytes(6)


class Devices:
    def __init__(self, meter: "Meter") -> None:
        self._meter = meter
        self.by_port: dict[int, Device] = {}
        self.handles_given: Counter[int] = Counter()

    def with_handle(self, handle: int) -> Device | None:
        return next((device for device in self.by_port.values() if device.handle == handle), None)

    def active(self, port: int) -> Device | None:
        """The port's device, unless it has cleared its flag in ET50."""
        device = self.by_port.get(port)
        return device if device and self._announced(port) else None

    def note_read_attempt(self, device: Device) -> None:
        device.read_attempts += 1
        device.read_attempted_at = self._meter.timestamp

    # Discovery

    def look_for_new(self) -> None:
        """Follow a write to ET50."""
        meter = self._meter
        for port in meter.profile.usable_ports:
            if not self._announced(port):
                meter.timers.cancel(("discovery", port))
            elif port not in self.by_port and ("discovery", port) not in meter.timers:
                self._discover_later(port)

    def _announced(self, port: int) -> bool:
        return ClientFlag.REGISTERED in self._meter.settings(port).flags

    def _discover_later(self, port: int) -> None:
        meter = self._meter

        def discover() -> None:
            handle = HANDLES[port][self.handles_given[port] % len(HANDLES[port])]
            self.handles_given[port] += 1
            self.by_port[port] = Device(port, handle, meter.settings(port).identification)
            self.watch(port)

        meter.timers.set(("discovery", port), meter.discovery_delay, discover)

    # Health

    def heard(self, port: int) -> None:
        if device := self.by_port.get(port):
            device.up = True
            self.watch(port)

    def watch(self, port: int) -> None:
        """Start the health timer afresh, if ET51 asks for one."""
        meter, device = self._meter, self.by_port.get(port)
        meter.timers.cancel(("health", port))
        if device is None or (timeout := meter.settings(port).health_timeout) is None:
            return

        def expire() -> None:
            device.up = False
            device.meter_alarms |= MeterAlarm.FAILED_COMMS

        if meter.powered:
            meter.timers.set(("health", port), timeout, expire)

    # Removal

    def remove(self, port: int) -> None:
        meter = self._meter
        meter.timers.cancel(("discovery", port))
        device = self.by_port.pop(port, None)
        if device is None:
            return
        meter.timers.cancel(("health", port))
        meter.timers.cancel(("collect", port))
        meter.settings(port).deregister()
        meter.sessions[port].raised = 0
        meter.sessions[port].baud_code = 0
        meter.queue.abandon(device.handle)

    def ep17(self, call: Call) -> Outcome:
        """Remove MEP Device."""
        if len(call.parameters) < REMOVAL.size:
            return Outcome.INVALID_PARAMETER
        action, handle = REMOVAL.unpack_from(call.parameters)
        if action > 1:
            return Outcome.INVALID_PARAMETER
        if "removal" in self._meter.timers:
            return Outcome.BAD_TIMING
        leaving = [each for each in self.by_port.values() if handle in (each.handle, EVERY_DEVICE)]
        bus = self._meter.mbus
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
                if self.by_port.get(device.port) is device:
                    self.remove(device.port)
            call.result = Outcome.COMPLETED

        self._meter.timers.set("removal", self._meter.removal_delay, finish)
        return Outcome(call.result)

    # ET14

    def et14(self) -> bytearray:
        """MEP/M-Bus Device Status."""
        slots = self._meter.mbus.slots
        occupancy = bit_set(1, (*slots, *(MBUS_DEVICES + port - 1 for port in self.by_port)))
        data = record(6, occupancy=(5, occupancy))
        for slot in range(MBUS_DEVICES):
            data += slots[slot].et14() if slot in slots else bytes(STATUS_ENTRY_SIZE)
        for port in range(1, self._meter.profile.ports + 1):
            data += self._status(port)
        return data

    def _status(self, port: int) -> bytearray:
        baud_rate = 3, uint8(self._meter.sessions[port].baud_code)
        if (device := self.by_port.get(port)) is None:
            return record(STATUS_ENTRY_SIZE, baud_rate=baud_rate)
        return record(
            STATUS_ENTRY_SIZE,
            handle=(0, uint16(device.handle)),
            status=(2, uint8(UP if device.up else DOWN)),
            baud_rate=baud_rate,
            billing_read_length=(4, uint16(device.billing_read_length)),
            read_attempts=(6, uint32(device.read_attempts)),
            read_answers=(10, uint32(device.read_answers)),
            mep_alarms=(14, uint16(device.meter_alarms)),
            device_alarms=(23, uint8(device.alarms)),
            status_read=(24, device.alarms_posted_at),
            last_read_attempt=(30, device.read_attempted_at),
        )

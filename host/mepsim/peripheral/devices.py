"""Registered devices: discovery through ET50, health, the alerts that they get, and ET14."""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from enum import IntFlag

from mepsim.clock import MINUTE
from mepsim.model import Model
from mepsim.peripheral import schedule
from mepsim.peripheral.ports import Ports
from mepsim.peripheral.settings import ClientFlag
from mepsim.power import Power
from mepsim.protocol import Alert
from mepsim.tables.clocks import timestamp
from mepsim.tables.fields import bit_set, record, uint8, uint16, uint32
from mepsim.tables.ports import MBUS_DEVICES, STATUS_ENTRY_SIZE
from mepsim.timers import Timers

HANDLES = {1: range(1000, 2000), 2: range(2000, 2100)}
UP, DOWN = 3, 4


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
    def __init__(self, model: Model, timers: Timers, power: Power, ports: Ports) -> None:
        self._model = model
        self._timers = timers
        self._power = power
        self._ports = ports
        self.discovery_delay = 0.5
        self.on_removal: list[Callable[[int], None]] = []  # called with the handle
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
        device.read_attempted_at = timestamp(self._model)

    # Alerts

    def tick(self, utc: int, seconds: int) -> None:
        if utc % MINUTE >= seconds:
            return
        for port, device in self.by_port.items():
            if schedule.falls_due(
                self._ports.settings(port).schedule, self._model.profile, utc, seconds
            ):
                self.alert_scheduled_read(device)

    def alert_scheduled_read(self, device: Device) -> None:
        self.note_read_attempt(device)
        self._ports.sessions[device.port].raised |= int(Alert.SCHEDULED_READ)

    def alert_mbus_change(self, port: int) -> bool:
        """True if the port has a device, and it has asked to hear of M-Bus devices."""
        wanted = port in self.by_port and ClientFlag.MBUS_ALERTS in self._ports.settings(port).flags
        if wanted:
            self._ports.sessions[port].raised |= int(Alert.MBUS_CHANGE)
        return wanted

    # Discovery

    def look_for_new(self) -> None:
        """Follow a write to ET50."""
        for port in self._model.profile.usable_ports:
            if not self._announced(port):
                self._timers.cancel(("discovery", port))
            elif port not in self.by_port and ("discovery", port) not in self._timers:
                self._discover_later(port)

    def _announced(self, port: int) -> bool:
        return ClientFlag.REGISTERED in self._ports.settings(port).flags

    def _discover_later(self, port: int) -> None:

        def discover() -> None:
            handle = HANDLES[port][self.handles_given[port] % len(HANDLES[port])]
            self.handles_given[port] += 1
            self.by_port[port] = Device(port, handle, self._ports.settings(port).identification)
            self.watch(port)

        self._timers.set(("discovery", port), self.discovery_delay, discover)

    # Health

    def heard(self, port: int) -> None:
        if device := self.by_port.get(port):
            device.up = True
            self.watch(port)

    def watch_all(self) -> None:
        for port in self.by_port:
            self.watch(port)

    def watch(self, port: int) -> None:
        """Start the health timer afresh, if ET51 asks for one."""
        device = self.by_port.get(port)
        self._timers.cancel(("health", port))
        if device is None or (timeout := self._ports.settings(port).health_timeout) is None:
            return

        def expire() -> None:
            device.up = False
            device.meter_alarms |= MeterAlarm.FAILED_COMMS

        if self._power.on:
            self._timers.set(("health", port), timeout, expire)

    # Removal

    def remove(self, port: int) -> None:
        self._timers.cancel(("discovery", port))
        device = self.by_port.pop(port, None)
        if device is None:
            return
        self._timers.cancel(("health", port))
        self._timers.cancel(("collect", port))
        self._ports.settings(port).deregister()
        self._ports.sessions[port].raised = 0
        self._ports.sessions[port].baud_code = 0
        for callback in self.on_removal:
            callback(device.handle)

    # ET14

    def et14(self, mbus: Mapping[int, bytearray]) -> bytearray:
        """MEP/M-Bus Device Status. `mbus` has the entries of the occupied M-Bus slots."""
        occupancy = bit_set(1, (*mbus, *(MBUS_DEVICES + port - 1 for port in self.by_port)))
        data = record(6, occupancy=(5, occupancy))
        for slot in range(MBUS_DEVICES):
            data += mbus.get(slot, bytes(STATUS_ENTRY_SIZE))
        for port in range(1, self._model.profile.ports + 1):
            data += self._status(port)
        return data

    def _status(self, port: int) -> bytearray:
        baud_rate = 3, uint8(self._ports.sessions[port].baud_code)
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

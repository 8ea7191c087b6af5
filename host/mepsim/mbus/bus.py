"""The M-Bus port: its four slots and its tables."""

from collections.abc import Callable
from typing import Any

from mepsim import clock
from mepsim.forwarding import kept_by
from mepsim.mbus import data_types, read_log
from mepsim.mbus.config import ET34_ENTRY, Config
from mepsim.mbus.device import Device
from mepsim.mbus.requests import Requests
from mepsim.mbus.slot import Master, Slot
from mepsim.model import Model
from mepsim.peripheral.collector import Collector
from mepsim.peripheral.devices import Devices
from mepsim.peripheral.on_demand import MBUS_HANDLES, Queue
from mepsim.peripheral.ports import Ports
from mepsim.power import Power
from mepsim.protocol import Access, et
from mepsim.session import Session
from mepsim.tables.ports import MBUS_DEVICES
from mepsim.tables.registry import Registry, Table
from mepsim.timers import Timers

ET58_ENTRY_SIZE = 20
MBUS_SOURCES = 4  # the top four bits of an extended source ID
CHANNEL_SIZE = 4


class Bus:
    """Everything happens at the meter's present time.

    Attributes:
        backward_compatible: whether every scheduled read goes to ET16 as well.
        alerts_on_discovery: whether a device that comes or goes raises the M-Bus alert.
    """

    backward_compatible: bool = kept_by("_master", "backward_compatible")

    def __init__(
        self,
        model: Model,
        timers: Timers,
        power: Power,
        tables: Registry,
        ports: Ports,
        clients: Devices,
        queue: Queue,
        collector: Collector,
        log_event: Callable[[int, int], None],
    ) -> None:
        self._model = model
        self._tables = tables
        self._ports = ports
        self._clients = clients
        self._queue = queue
        self.slots: dict[int, Slot] = {}
        self.log = read_log.ReadLog(lambda: et(74) in self.log_dimensions())
        self.et57 = bytearray(len(data_types.USUAL))
        self.requests = Requests(timers, power, clients, queue, self.slots, self.et57, log_event)
        self.alerts_on_discovery = True
        self._master = Master(
            model, timers, power, collector, self.log, self.et57, self.announce_change
        )
        self._et34 = bytearray()
        self._configs = [Config(tables, self._et34, slot) for slot in range(MBUS_DEVICES)]
        self._handles_given = 0
        self._second = model.utc  # the devices' time, which no clock setting moves

        tables.on_write[et(13)].append(self._et13_written)
        tables.on_write[et(57)].append(lambda *_: self._data_types_changed())
        queue.on_mbus_head.append(self.requests.begin)

    def tables(self) -> dict[int, Table]:
        """This part's tables, laid out for the meter's present profile."""
        entries = MBUS_DEVICES + self._model.profile.ports
        self._et34[:] = (self._et34 + ET34_ENTRY * entries)[: entries * len(ET34_ENTRY)]
        return {
            et(34): Table(self._et34, Access.ADVANCED),
            et(45): Table.live(self.log.et45.table),
            et(57): Table(self.et57, Access.ADVANCED),
            et(58): Table.live(lambda: b"".join(map(self._et58_entry, range(entries)))),
        } | self._et74()

    # Devices

    @property
    def devices(self) -> dict[int, Device]:
        return {number: self.slots[number].device for number in sorted(self.slots)}

    def add(
        self, kind: str, slot: int | None = None, *, key_known: bool = False, **options: Any
    ) -> Device:
        """Discover a device, set it up for hourly reads, and make the first.

        The options are `Device`'s. With `key_known`, ET13 gets the device's key.
        """
        free = [number for number in range(MBUS_DEVICES) if number not in self.slots]
        if not free:
            raise ValueError("every M-Bus slot is taken")
        if slot is not None and slot not in free:
            raise ValueError(f"the free M-Bus slots are {', '.join(map(str, free))}")
        slot = free[0] if slot is None else slot
        handle = MBUS_HANDLES[self._handles_given % len(MBUS_HANDLES)]
        device = Device(kind, slot, handle, lambda: self._second, **options)
        self._handles_given += 1
        if not any(self.et57):
            self.et57[:] = data_types.USUAL
            self._data_types_changed()
        self._configs[slot].commission(device.key if key_known else b"")
        self.slots[slot] = Slot(self._master, device, self._configs[slot])
        self.read_now(slot)
        if self.alerts_on_discovery:
            self.announce_change()
        return device

    def remove(self, slot: int) -> None:
        """Forget a device. Its entries in ET45 and ET74 stay."""
        handle = self._slot(slot).device.handle
        del self.slots[slot]
        self._queue.abandon(handle)
        if self.alerts_on_discovery:
            self.announce_change()

    def read_now(self, slot: int) -> None:
        """Make a scheduled read, whatever the schedule says."""
        self._slot(slot).scheduled_read()

    def announce_change(self) -> None:
        """Raise the M-Bus alert on each port that has asked for it."""
        for port in self._clients.by_port:
            self._clients.alert_mbus_change(port)

    # For the meter's other parts

    def log_dimensions(self) -> dict[int, tuple[int, int]]:
        """The entry size and number of entries of each log, by its number on the wire."""
        rings = {et(45): self.log.et45}
        if self._model.profile.since(3, 60):
            rings[et(74)] = self.log.et74
        return {number: (read_log.ENTRY_SIZE, ring.size) for number, ring in rings.items()}

    def channel_value(self, source_id: int) -> int | None:
        """What a load-profile channel with this extended source ID logs now, if anything.

        It is the record's first four bytes as they stand, so BCD is still BCD.
        """
        slot = self.slots.get(source_id >> 8 & 0x0F)
        if source_id >> 12 != MBUS_SOURCES or slot is None:
            return None
        minute = clock.local_time(self._model.profile, self._model.utc) % clock.DAY // clock.MINUTE
        if minute % (slot.config.poll_minutes or 1):
            return None
        value = slot.value(source_id & 0x1F)
        return None if value is None else int.from_bytes(value[:CHANNEL_SIZE], "little")

    def sample(self, source_id: int) -> int | None:
        """Take a channel's value for the load profile, which is news to the MEP clients."""
        value = self.channel_value(source_id)
        if value is not None:
            self.announce_change()
        return value

    def et14_entries(self) -> dict[int, bytearray]:
        return {number: slot.et14() for number, slot in self.slots.items()}

    def et16_entries(self) -> dict[int, bytes]:
        return {number: slot.et16 for number, slot in self.slots.items()}

    def _slot(self, slot: int) -> Slot:
        if slot not in self.slots:
            raise ValueError(f"no M-Bus device is in slot {slot}")
        return self.slots[slot]

    def _et74(self) -> dict[int, Table]:
        if et(74) in self.log_dimensions():
            return {et(74): Table.live(self.log.et74.table)}
        self._tables.defined.pop(et(74), None)  # a later firmware may have left it there
        return {}

    def _et58_entry(self, index: int) -> bytes:
        status = self.slots[index].control_status if index in self.slots else 0
        return bytes([status]).ljust(ET58_ENTRY_SIZE, b"\0")

    # Hooks

    def _et13_written(self, _: Session, offset: int, data: bytes) -> None:
        for config in self._configs:
            config.hide_key(offset, data)

    def _data_types_changed(self) -> None:
        """ET42 repeats ET57, so clients must learn that the interface is a new one."""
        self._ports.announce_new_interface()

    def tick(self, utc: int, seconds: int) -> None:
        self._second += seconds
        for number in sorted(self.slots):
            self.slots[number].tick(utc, seconds)

    def power_changed(self, on: bool) -> None:
        if on:
            for number in sorted(self.slots):
                self.slots[number].power_up()
            self._queue.settle()

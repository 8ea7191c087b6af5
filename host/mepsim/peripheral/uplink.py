"""EP39, by which a device posts data and alarms and answers alerts, and ET16."""

from collections import Counter
from collections.abc import Callable, Mapping
from enum import IntEnum

from mepsim.model import Model
from mepsim.peripheral.collector import Collector, Post
from mepsim.peripheral.deltas import Deltas
from mepsim.peripheral.devices import Device, Devices, MeterAlarm
from mepsim.peripheral.on_demand import Queue, RequestType, Status, Ticket
from mepsim.peripheral.ports import Ports
from mepsim.peripheral.procedures import Call, Outcome
from mepsim.protocol import Alert
from mepsim.tables.clocks import timestamp
from mepsim.tables.fields import record, uint16
from mepsim.tables.ports import DATA_ENTRY_SIZE, MBUS_DEVICES

DATA_AT = 4  # in the parameters, after the type, the alarms or result, and the size
DIRECT_LIMIT = 194  # bytes of data, unless the call is part of a transaction
ENTRY_HEADER_SIZE = 11
INDETERMINATE = b"\xa5"  # stands for data that a call announces and does not bring


class DataType(IntEnum):
    ALARMS = 0
    ON_DEMAND = 1
    ON_DEMAND_WITH_ALARMS = 2
    NON_URGENT = 3
    NON_URGENT_WITH_ALARMS = 4
    SWITCHOVER_SUCCESS = 5
    SWITCHOVER_FAILURE = 6
    COMPLETE = 9
    CLEAR_MBUS_ALERT = 10
    URGENT = 11
    CLEAR_DELTA_ALERT = 12


WITH_ALARMS = (DataType.ALARMS, DataType.ON_DEMAND_WITH_ALARMS, DataType.NON_URGENT_WITH_ALARMS)


class Uplink:
    """`log_read` takes the handle and the entry of a non-urgent post."""

    def __init__(
        self,
        model: Model,
        ports: Ports,
        devices: Devices,
        queue: Queue,
        deltas: Deltas,
        collector: Collector,
        log_read: Callable[[int, bytes], None],
    ) -> None:
        self._model = model
        self._ports = ports
        self._devices = devices
        self._queue = queue
        self._deltas = deltas
        self._collector = collector
        self._log_read = log_read
        self._entries: dict[int, bytes] = {}  # of ET16, by port
        self._reads: Counter[int] = Counter()

    def et16(self, mbus: Mapping[int, bytes]) -> bytes:
        """MEP/M-Bus Device Data. `mbus` has the entries of the occupied M-Bus slots."""
        ports = range(1, self._model.profile.ports + 1)
        entries = [mbus.get(slot, b"") for slot in range(MBUS_DEVICES)]
        entries += [self._entries.get(port, b"") for port in ports]
        return b"".join(entry.ljust(DATA_ENTRY_SIZE, b"\0") for entry in entries)

    def ep39(self, call: Call) -> Outcome:
        """Post MEP Data."""
        device = self._devices.active(call.port)
        if device is None:
            return Outcome.CONFLICT
        if not call.parameters:
            return Outcome.INVALID_PARAMETER
        match call.parameters[0]:
            case DataType.ALARMS:
                return self._alarms_only(device, call)
            case DataType.ON_DEMAND | DataType.ON_DEMAND_WITH_ALARMS:
                asked = self._queue.head_for(device.handle)
                return self._urgent(device, call) if asked else Outcome.CONFLICT
            case DataType.URGENT:
                return self._urgent(device, call)
            case DataType.NON_URGENT | DataType.NON_URGENT_WITH_ALARMS:
                return self._non_urgent(device, call)
            case DataType.SWITCHOVER_SUCCESS | DataType.SWITCHOVER_FAILURE:
                return self._switchover(device, call)
            case DataType.COMPLETE:
                return self._complete(device, call)
            case DataType.CLEAR_MBUS_ALERT:
                self._ports.clear_alert(Alert.MBUS_CHANGE, call.port)
            case DataType.CLEAR_DELTA_ALERT if self._model.profile.since(3, 40):
                self._ports.clear_alert(Alert.DELTA_DATA, call.port)
                self._deltas.clear()
            case _:
                return Outcome.CONFLICT
        return Outcome.COMPLETED

    def _alarms_only(self, device: Device, call: Call) -> Outcome:
        if len(call.parameters) < 2:
            return Outcome.INVALID_PARAMETER
        return self._deliver(device, call)

    def _urgent(self, device: Device, call: Call) -> Outcome:
        if len(call.parameters) < DATA_AT:
            return Outcome.INVALID_PARAMETER
        if MeterAlarm.BILLING_DATA_COLLECTED in device.meter_alarms:
            return Outcome.BAD_TIMING
        data, truncated = _data(call, DATA_ENTRY_SIZE)
        self._count_read(device)
        self._entries[call.port] = self._entry(call.port, data)
        device.billing_read_length = ENTRY_HEADER_SIZE + len(data)
        device.meter_alarms |= MeterAlarm.BILLING_DATA_COLLECTED
        self._collector.collect_later(call.port)
        return self._deliver(device, call, data, truncated)

    def _non_urgent(self, device: Device, call: Call) -> Outcome:
        if len(call.parameters) < DATA_AT:
            return Outcome.INVALID_PARAMETER
        if self._collector.log_full:
            return Outcome.LIST_FULL
        self._count_read(device)
        self._ports.clear_alert(Alert.SCHEDULED_READ, call.port)
        data, truncated = _data(call, self._collector.log_entry_size)
        self._log_read(device.handle, self._entry(call.port, data)[:DATA_ENTRY_SIZE])
        return self._deliver(device, call, data, truncated)

    def _entry(self, port: int, data: bytes) -> bytes:
        header = record(
            ENTRY_HEADER_SIZE,
            timestamp=(0, timestamp(self._model)),
            read_count=(7, uint16(self._reads[port] & 0xFFFF)),
            length=(9, uint16(len(data))),
        )
        return bytes(header) + data

    def _switchover(self, device: Device, call: Call) -> Outcome:
        ticket = self._queue.head_for(device.handle)
        if ticket is None or ticket.type != RequestType.DOWNLOAD_SWITCHOVER:
            return Outcome.CONFLICT
        if call.parameters[0] == DataType.SWITCHOVER_SUCCESS:
            alarm, result = MeterAlarm.SWITCHOVER_SUCCESS, Status.SUCCESS
        else:
            alarm, result = MeterAlarm.SWITCHOVER_FAILURE, Status.FAILED
        device.meter_alarms |= alarm
        self._finish(ticket, result)
        return self._deliver(device, call)

    def _complete(self, device: Device, call: Call) -> Outcome:
        if len(call.parameters) < 2 or not Status.SUCCESS <= call.parameters[1] <= Status.FAILED:
            return Outcome.INVALID_PARAMETER
        ticket = self._queue.head_for(device.handle)
        if ticket is None:
            return Outcome.CONFLICT
        if _size(call) == 2 and call.parameters[DATA_AT:][:2] != uint16(ticket.transaction):
            return Outcome.CONFLICT
        self._finish(ticket, Status(call.parameters[1]))
        return Outcome.COMPLETED

    def _finish(self, ticket: Ticket, result: Status) -> None:
        ticket.completions += 1
        self._queue.finish(ticket, result)

    def _count_read(self, device: Device) -> None:
        device.read_answers += 1
        self._reads[device.port] += 1

    def _deliver(
        self, device: Device, call: Call, data: bytes = b"", truncated: bool = False
    ) -> Outcome:
        data_type = call.parameters[0]
        alarms = call.parameters[1] if data_type in WITH_ALARMS else None
        if alarms is not None:
            if alarms & ~device.alarms & self._ports.settings(call.port).alarm_mask:
                device.meter_alarms |= MeterAlarm.NEW_DEVICE_ALARM
            device.alarms |= alarms
            device.alarms_posted_at = timestamp(self._model)
        if truncated:
            device.meter_alarms |= MeterAlarm.OVERFLOW
        post = Post(call.time, call.port, device.handle, data_type, alarms, data, truncated)
        self._collector.receive(post)
        return Outcome.COMPLETED


def _size(call: Call) -> int:
    return int.from_bytes(call.parameters[2:DATA_AT], "little")


def _data(call: Call, entry_size: int) -> tuple[bytes, bool]:
    """As much of a call's data as reaches an entry of this size, and whether any was lost."""
    size = min(_size(call), entry_size - ENTRY_HEADER_SIZE)
    if not call.in_transaction:
        size = min(size, DIRECT_LIMIT)
    return call.parameters[DATA_AT:][:size].ljust(size, INDETERMINATE), size < _size(call)

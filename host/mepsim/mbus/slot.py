"""A commissioned device as the meter knows it: its reads, and its part of ET14, ET16 and ET58."""

from collections.abc import Callable
from dataclasses import dataclass

from mepsim import clock
from mepsim.mbus import billing_read, data_types, records
from mepsim.mbus.config import Config
from mepsim.mbus.device import Device, Read
from mepsim.mbus.read_log import ReadLog
from mepsim.mbus.telegram import Telegram
from mepsim.model import Model
from mepsim.peripheral import schedule
from mepsim.peripheral.collector import Collector
from mepsim.peripheral.devices import MeterAlarm
from mepsim.power import Power
from mepsim.tables.fields import ltime_date, record, uint8, uint16, uint32
from mepsim.tables.ports import DATA_ENTRY_SIZE, STATUS_ENTRY_SIZE
from mepsim.timers import Timers

UP, DOWN = 1, 2
READS_KEPT = 10_000


@dataclass
class Master:
    """What the slots share."""

    model: Model
    timers: Timers
    power: Power
    collector: Collector
    log: ReadLog
    et57: bytearray
    announce_change: Callable[[], None]
    backward_compatible: bool = False


class Slot:
    """An `age` says how many seconds ago a read fell due, within a long step of the clock."""

    def __init__(self, master: Master, device: Device, config: Config) -> None:
        self._master = master
        self.device, self.config = device, config
        self.et16 = b""
        self.control_status = 0
        self._serial = records.bcd(device.serial)
        self._up = True
        self._meter_alarms = MeterAlarm(0)
        self._device_alarms = self._attempts = self._answers = 0
        self._status_read_at = self._read_attempted_at = bytes(6)
        self._since_status = 0  # seconds since the latest attempt to learn the status
        self._read_before = self._read_missed = False

    @property
    def address(self) -> int:
        return self.device.slot + 1

    # The schedule

    def tick(self, utc: int, seconds: int) -> None:
        self._since_status += seconds
        if utc % clock.MINUTE >= seconds:
            return
        due = schedule.due_at(self.config.schedule, self._master.model.profile, utc, seconds)
        if due is not None:
            self.scheduled_read(utc - due)
        period = self.config.status_minutes * clock.MINUTE
        if 0 < period <= self._since_status and self._master.power.on:
            self.status_read()

    def power_up(self) -> None:
        if self._read_missed:
            self.scheduled_read()

    def scheduled_read(self, age: int = 0) -> None:
        master = self._master
        delayed, self._read_missed = self._read_missed, not master.power.on
        if not master.power.on or (entry := self._billing_read(age, scheduled=True)) is None:
            return
        if self._read_before:
            master.log.add(self.device.handle, entry, delayed=delayed)
        if not self._read_before or master.backward_compatible:
            self.et16 = entry
            self._meter_alarms |= MeterAlarm.BILLING_DATA_COLLECTED
            master.timers.set(("collect", self), master.collector.delay, self._collected)
        self._read_before = True

    def _collected(self) -> None:
        self._meter_alarms &= ~MeterAlarm.BILLING_DATA_COLLECTED

    # Talking to the device

    def reach(self) -> bool:
        """Count an attempt, and say whether the device answers it."""
        self._attempts += 1
        self._up = not self.device.silent
        if not self._up:
            self._meter_alarms |= MeterAlarm.FAILED_COMMS
        return self._up

    def on_demand_read(self) -> bool:
        entry = self._billing_read(0, scheduled=False)
        self.et16 = entry or self.et16
        return entry is not None

    def status_read(self) -> bool:
        return bool(self._read_out(0))

    def value(self, data_type: int, age: int = 0) -> bytes | None:
        """What the device would give for a data type of ET57, if the meter could make it out."""
        device = self.device
        if device.silent or (device.encrypted and self.config.key != device.key):
            return None
        data = device.records(self._local_time(age), age)
        return data_types.find(bytes(self._master.et57), data_type, data)

    def _local_time(self, age: int) -> int:
        return clock.local_time(self._master.model.profile, self._master.model.utc - age)

    def _read_out(self, age: int) -> list[Telegram]:
        """Fetch the telegrams, and note the status that they show."""
        self._since_status = age
        if not self.reach():
            return []
        local_time = self._local_time(age)
        telegrams = self.device.answer(local_time, age)
        self._answers += 1
        self._status_read_at = ltime_date(local_time)
        if telegrams[0].status & ~self._device_alarms & self.config.alarm_mask:
            self._meter_alarms |= MeterAlarm.NEW_DEVICE_ALARM
        self._device_alarms |= telegrams[0].status
        control = self.value(self.config.control_type, age)
        if control and control[0] != self.control_status:
            self.control_status = control[0]
            self._master.announce_change()
        return telegrams

    def _billing_read(self, age: int, *, scheduled: bool) -> bytes | None:
        device = self.device
        timestamp = self._read_attempted_at = ltime_date(self._local_time(age))
        if not (sent := self._read_out(age)):
            return None
        stored, info = billing_read.unlock(sent, self.config.key)
        entry = billing_read.entry(timestamp, info, stored)
        if len(entry) > DATA_ENTRY_SIZE:
            self._meter_alarms |= MeterAlarm.OVERFLOW
        if sent[0].serial != self._serial:
            self._meter_alarms |= MeterAlarm.SERIAL_MISMATCH
            self._serial = sent[0].serial
        device.reads.append(
            Read(
                self._master.model.utc - age,
                timestamp,
                tuple(telegram.data for telegram in stored),
                tuple(telegram.frame(self.address) for telegram in sent),
                device.volume_l(age),
                device.energy_wh(age),
                scheduled,
            )
        )
        del device.reads[:-READS_KEPT]
        return entry[:DATA_ENTRY_SIZE]

    # ET14

    def et14(self) -> bytearray:
        return record(
            STATUS_ENTRY_SIZE,
            handle=(0, uint16(self.device.handle)),
            status=(2, uint8(UP if self._up else DOWN)),
            baud_rate=(3, uint8(self.config.baud_code)),
            billing_read_length=(4, uint16(len(self.et16))),
            read_attempts=(6, uint32(self._attempts)),
            read_answers=(10, uint32(self._answers)),
            mep_alarms=(14, uint16(self._meter_alarms)),
            primary_address=(
                16,
                uint8(self.address if self._master.model.profile.since(4, 30) else 0),
            ),
            device_alarms=(23, uint8(self._device_alarms)),
            status_read=(24, self._status_read_at),
            last_read_attempt=(30, self._read_attempted_at),
        )

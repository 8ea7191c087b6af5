"""The utility's end: what it can ask of a MEP device through the meter, and what it gets."""

from collections import deque
from collections.abc import Callable
from typing import Protocol

from mepsim.forwarding import kept_by
from mepsim.peripheral import baud
from mepsim.peripheral import schedule as schedules
from mepsim.peripheral.collector import Collector, Post
from mepsim.peripheral.devices import Device, Devices, MeterAlarm
from mepsim.peripheral.download import PACKET_SIZE, Download, packets_of
from mepsim.peripheral.on_demand import Queue, RequestType, Ticket, data_limit
from mepsim.peripheral.ports import Ports
from mepsim.peripheral.settings import DOWNLINK_SIZE, Settings
from mepsim.power import Power
from mepsim.timeline import Timeline

TRANSACTIONS = range(0xFF00, 0x10000)  # the numbers that the guide sets aside for the utility


class HeadEndError(ValueError):
    """The head end cannot do what was asked."""


class Reach(Protocol):
    """The parts of a meter that a head end works on."""

    timeline: Timeline
    power: Power
    ports: Ports
    devices: Devices
    queue: Queue
    collector: Collector


class HeadEnd:
    """Everything happens at the meter's present `now`.

    Attributes:
        posts: the latest data and alarms that the meter accepted, oldest first.
        on_post: called with each of those.
        on_ticket: called with each ticket as it gets its result.
        collect_delay: seconds until urgent or on-demand data is collected, and more is accepted.
        log_full: whether non-urgent data is refused for lack of room.
        log_entry_size: the room for a non-urgent post, with its 11-byte header.
    """

    posts: deque[Post] = kept_by("_collector", "posts")
    on_post: list[Callable[[Post], None]] = kept_by("_collector", "on_post")
    collect_delay: float = kept_by("_collector", "delay")
    log_full: bool = kept_by("_collector", "log_full")
    log_entry_size: int = kept_by("_collector", "log_entry_size")

    def __init__(self, meter: Reach) -> None:
        self._timeline = meter.timeline
        self._power = meter.power
        self._ports = meter.ports
        self._devices = meter.devices
        self._queue = meter.queue
        self._collector = meter.collector
        self._asked = 0
        self.on_ticket = self._queue.on_finish

    # Looking

    def device(self, port: int = 1) -> Device | None:
        return self._devices.by_port.get(port)

    @property
    def registrations(self) -> int:
        """How many handles have ever been given, on either port."""
        return self._devices.handles_given.total()

    def display(self, port: int = 1) -> tuple[list[tuple[int, int]], int]:
        """What the device offers the meter's display: (icons, value) pairs, and the house icon."""
        settings = self._settings(port)
        return settings.display, settings.house_icon

    # On-demand requests

    def billing_read(self, port: int = 1) -> Ticket:
        return self.request(RequestType.BILLING_READ, port=port)

    def write(self, data: bytes, port: int = 1) -> Ticket:
        return self.request(RequestType.WRITE, data, port)

    def request(
        self, type: int, data: bytes = b"", port: int = 1, handle: int | None = None
    ) -> Ticket:
        """Queue any request in ET15. One to an M-Bus handle that no device has just succeeds."""
        handle = self._registered(port).handle if handle is None else handle
        _check("the request type", type, 0, 0xFF)
        _check("the handle", handle, 0, 0xFFFF)
        _check_size(data, data_limit(type))
        device = self._devices.with_handle(handle)
        port = device.port if device else port
        self._settings(port)
        if self._queue.full:
            raise HeadEndError("the meter's on-demand queue is full")
        transaction = TRANSACTIONS[self._asked % len(TRANSACTIONS)]
        self._asked += 1
        ticket = Ticket(transaction, port, handle, type, bytes(data), self._timeline.now)
        self._queue.add(ticket)
        return ticket

    def send_update(
        self, image: bytes, port: int = 1, *, lose: float = 0, repeat: float = 0, seed: int = 0
    ) -> Download:
        """Start a download. Of its packets, the share `lose` comes late and `repeat` twice."""
        self._registered(port)
        if not 0 < len(image) <= PACKET_SIZE * 0x10000:
            raise HeadEndError(f"an image has from 1 to {PACKET_SIZE * 0x10000} bytes")
        return Download(
            packets_of(image, lose, repeat, seed),
            self._timeline.timers,
            self._power,
            self._queue,
            request=lambda type, data: self.request(type, data, port),
            present=lambda: port in self._devices.by_port,
        )

    # Other alerts

    def trigger_scheduled_read(self, port: int = 1) -> None:
        self._devices.alert_scheduled_read(self._registered(port))

    def mbus_change(self, port: int = 1) -> bool:
        """Have news from an M-Bus device. True if this port's device has asked to hear of it."""
        self._settings(port)
        return self._devices.alert_mbus_change(port)

    # Configuration, which needs no registered device

    def send(self, data: bytes, port: int = 1) -> None:
        """Leave non-urgent data in ET13. No alert announces it."""
        _check_size(data, DOWNLINK_SIZE)
        self._settings(port).set_downlink(bytes(data))

    def schedule(
        self, frequency: str, port: int = 1, *, day: int = 0, hour: int = 0, minute: int = 0
    ) -> None:
        """Ask for regular reads, in local time. `day` is of the month, or from Sunday as 0."""
        if frequency not in schedules.FREQUENCIES:
            raise HeadEndError(f"the frequency must be one of {', '.join(schedules.FREQUENCIES)}")
        code = schedules.FREQUENCIES.index(frequency)
        weekly = code == schedules.WEEKLY
        _check("the day", day, 0, 6 if weekly else 28)
        _check("the hour", hour, 0, 23)
        _check("the minute", minute, 0, 59)
        self._settings(port).schedule = bytes([day + schedules.SUNDAY * weekly, hour, minute, code])

    def deactivate_han(self, on: bool, port: int = 1) -> None:
        """Set or clear "Deactivate HAN"."""
        if not self._ports.profile.since(3, 70):
            raise HeadEndError("firmware before 3.70 cannot deactivate the home network")
        self._settings(port).han_deactivated = bool(on)

    def monitor_health(self, timeout_s: int | None, port: int = 1) -> None:
        """Mark the device down after this much silence. None or 0 ends the monitoring."""
        if timeout_s:
            _check("the health timeout", timeout_s, 1, 0xFFFF)
        self._settings(port).health_timeout = int(timeout_s) if timeout_s else None
        self._devices.watch(port)

    def set_timeout(self, seconds: int, port: int = 1) -> None:
        """Set how long later on-demand requests wait for their completion."""
        _check("the on-demand timeout", seconds, 0, 0xFF)
        self._settings(port).on_demand_timeout = int(seconds)

    def set_baud(self, rate: int, port: int = 1) -> None:
        """Change the port's rate through ET13, without telling the device."""
        codes = {each: code for code, each in baud.rates(self._ports.profile).items()}
        if rate not in codes:
            raise HeadEndError(f"the rate must be one of {', '.join(map(str, sorted(codes)))}")
        self._settings(port).baud_code = codes[rate]
        self._ports.sessions[port].baud_code = codes[rate]

    # Housekeeping

    def remove(self, port: int = 1) -> None:
        self._devices.remove(self._registered(port).port)

    def collect(self, port: int = 1) -> None:
        """Fetch the urgent or on-demand data, which makes room for more."""
        self._collector.collect(port)

    def clear_alarms(self, port: int = 1) -> None:
        """Unlatch the alarms in ET14, apart from the one that `collect` clears."""
        device = self._registered(port)
        device.alarms = 0
        device.meter_alarms &= MeterAlarm.BILLING_DATA_COLLECTED

    def collect_later(self, port: int) -> None:
        """Collect after `collect_delay`."""
        self._collector.collect_later(port)

    def receive(self, post: Post) -> None:
        """Take a post as if the meter had accepted it."""
        self._collector.receive(post)

    def _settings(self, port: int) -> Settings:
        if port not in self._ports.profile.usable_ports:
            raise HeadEndError(f"this meter has no usable MEP port {port}")
        return self._ports.settings(port)

    def _registered(self, port: int) -> Device:
        self._settings(port)
        if device := self.device(port):
            return device
        raise HeadEndError(f"no device is registered on MEP port {port}")


def _check(what: str, value: int, low: int, high: int) -> None:
    if not low <= value <= high or value != int(value):
        raise HeadEndError(f"{what} must be a whole number from {low} to {high}")


def _check_size(data: bytes, limit: int) -> None:
    if len(data) > limit:
        raise HeadEndError(f"{len(data)} bytes are too many: at most {limit} fit")

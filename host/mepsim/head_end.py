"""The utility's end: what it can ask of a MEP device through the meter, and what it gets."""

from collections import deque
from collections.abc import Callable
from typing import TYPE_CHECKING

from mepsim.peripheral import baud
from mepsim.peripheral import schedule as schedules
from mepsim.peripheral.devices import Device, MeterAlarm
from mepsim.peripheral.download import PACKET_SIZE, Download
from mepsim.peripheral.on_demand import RequestType, Ticket, data_limit
from mepsim.peripheral.settings import DOWNLINK_SIZE, ClientFlag, Settings
from mepsim.peripheral.uplink import Post
from mepsim.protocol import Alert
from mepsim.tables.ports import DATA_ENTRY_SIZE

if TYPE_CHECKING:
    from mepsim.meter import Meter

POSTS_KEPT = 10_000
TRANSACTIONS = range(0xFF00, 0x10000)  # the numbers that the guide sets aside for the utility


class HeadEndError(ValueError):
    """The head end cannot do what was asked."""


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

    def __init__(self, meter: "Meter") -> None:
        self._meter = meter
        self._asked = 0
        self.posts: deque[Post] = deque(maxlen=POSTS_KEPT)
        self.on_post: list[Callable[[Post], None]] = []
        self.on_ticket = meter.queue.on_finish
        self.collect_delay = 2.0
        self.log_full = False
        self.log_entry_size = DATA_ENTRY_SIZE

    # Looking

    def device(self, port: int = 1) -> Device | None:
        return self._meter.devices.by_port.get(port)

    @property
    def registrations(self) -> int:
        """How many handles have ever been given, on either port."""
        return self._meter.devices.handles_given.total()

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
        meter = self._meter
        handle = self._registered(port).handle if handle is None else handle
        _check("the request type", type, 0, 0xFF)
        _check("the handle", handle, 0, 0xFFFF)
        _check_size(data, data_limit(type))
        device = meter.devices.with_handle(handle)
        port = device.port if device else port
        self._settings(port)
        if meter.queue.full:
            raise HeadEndError("the meter's on-demand queue is full")
        transaction = TRANSACTIONS[self._asked % len(TRANSACTIONS)]
        self._asked += 1
        ticket = Ticket(transaction, port, handle, type, bytes(data), meter.now)
        meter.queue.add(ticket)
        return ticket

    def send_update(
        self, image: bytes, port: int = 1, *, lose: float = 0, repeat: float = 0, seed: int = 0
    ) -> Download:
        """Start a download. Of its packets, the share `lose` comes late and `repeat` twice."""
        self._registered(port)
        if not 0 < len(image) <= PACKET_SIZE * 0x10000:
            raise HeadEndError(f"an image has from 1 to {PACKET_SIZE * 0x10000} bytes")
        return Download(self._meter, port, image, lose, repeat, seed)

    # Other alerts

    def trigger_scheduled_read(self, port: int = 1) -> None:
        self._meter.devices.note_read_attempt(self._registered(port))
        self._meter.sessions[port].raised |= int(Alert.SCHEDULED_READ)

    def mbus_change(self, port: int = 1) -> bool:
        """Have news from an M-Bus device. True if this port's device has asked to hear of it."""
        wanted = ClientFlag.MBUS_ALERTS in self._settings(port).flags and bool(self.device(port))
        if wanted:
            self._meter.sessions[port].raised |= int(Alert.MBUS_CHANGE)
        return wanted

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
        self._settings(port).han_deactivated = bool(on)

    def monitor_health(self, timeout_s: int | None, port: int = 1) -> None:
        """Mark the device down after this much silence. None or 0 ends the monitoring."""
        if timeout_s:
            _check("the health timeout", timeout_s, 1, 0xFFFF)
        self._settings(port).health_timeout = int(timeout_s) if timeout_s else None
        self._meter.devices.watch(port)

    def set_timeout(self, seconds: int, port: int = 1) -> None:
        """Set how long later on-demand requests wait for their completion."""
        _check("the on-demand timeout", seconds, 0, 0xFF)
        self._settings(port).on_demand_timeout = int(seconds)

    def set_baud(self, rate: int, port: int = 1) -> None:
        """Change the port's rate through ET13, without telling the device."""
        codes = {each: code for code, each in baud.rates(self._meter.profile).items()}
        if rate not in codes:
            raise HeadEndError(f"the rate must be one of {', '.join(map(str, sorted(codes)))}")
        self._settings(port).baud_code = codes[rate]
        self._meter.sessions[port].baud_code = codes[rate]

    # Housekeeping

    def remove(self, port: int = 1) -> None:
        self._meter.devices.remove(self._registered(port).port)

    def collect(self, port: int = 1) -> None:
        """Fetch the urgent or on-demand data, which makes room for more."""
        self._meter.timers.cancel(("collect", port))
        if device := self.device(port):
            device.meter_alarms &= ~MeterAlarm.BILLING_DATA_COLLECTED

    def clear_alarms(self, port: int = 1) -> None:
        """Unlatch the alarms in ET14, apart from the one that `collect` clears."""
        device = self._registered(port)
        device.alarms = 0
        device.meter_alarms &= MeterAlarm.BILLING_DATA_COLLECTED

    # Called by the meter

    def receive(self, post: Post) -> None:
        self.posts.append(post)
        for callback in tuple(self.on_post):
            callback(post)

    def collect_later(self, port: int) -> None:
        self._meter.timers.set(("collect", port), self.collect_delay, lambda: self.collect(port))

    def _settings(self, port: int) -> Settings:
        if port not in self._meter.profile.usable_ports:
            raise HeadEndError(f"this meter has no usable MEP port {port}")
        return self._meter.settings(port)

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

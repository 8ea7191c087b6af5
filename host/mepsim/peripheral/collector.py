"""Where a device's posts end up, and how soon the utility makes room for more."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

from mepsim.peripheral.devices import Devices, MeterAlarm
from mepsim.tables.ports import DATA_ENTRY_SIZE
from mepsim.timers import Timers

POSTS_KEPT = 10_000


@dataclass(frozen=True, slots=True)
class Post:
    """What the head end gets from one accepted EP39."""

    time: float
    port: int
    handle: int
    data_type: int
    alarms: int | None
    data: bytes
    truncated: bool


class Collector:
    def __init__(self, timers: Timers, devices: Devices) -> None:
        self._timers = timers
        self._devices = devices
        self.posts: deque[Post] = deque(maxlen=POSTS_KEPT)
        self.on_post: list[Callable[[Post], None]] = []
        self.delay = 2.0
        self.log_full = False
        self.log_entry_size = DATA_ENTRY_SIZE

    def receive(self, post: Post) -> None:
        self.posts.append(post)
        for callback in tuple(self.on_post):
            callback(post)

    def collect_later(self, port: int) -> None:
        self._timers.set(("collect", port), self.delay, lambda: self.collect(port))

    def collect(self, port: int) -> None:
        self._timers.cancel(("collect", port))
        if device := self._devices.by_port.get(port):
            device.meter_alarms &= ~MeterAlarm.BILLING_DATA_COLLECTED

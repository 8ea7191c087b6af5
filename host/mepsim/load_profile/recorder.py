"""One data set at work: when its intervals close, and what goes into them."""

from collections.abc import Callable
from dataclasses import dataclass, field

from mepsim import clock
from mepsim.load_profile.channels import Channel, Kind, channel
from mepsim.load_profile.ring import Ring
from mepsim.load_profile.status import WITHOUT_VALUE, ChannelStatus, Common, Interval
from mepsim.model import Model
from mepsim.profile import DataSet
from mepsim.protocol import et
from mepsim.tables.registry import Registry

USE_SKIPPED_AT, USE_SKIPPED = 71, 0x08  # in ET04
INT32_LIMIT = 2**31
SHORTENED = int(Common.POWER_FAIL | Common.CLOCK_FORWARD)

SampleMbus = Callable[[int], int | None]  # by extended source ID


@dataclass(slots=True)
class Pending:
    """The interval in progress."""

    end: int
    common: int = 0
    adjustment: int = 0  # seconds by which the clock has been moved
    marks: dict[int, ChannelStatus] = field(default_factory=dict)  # by channel


class Recorder:
    def __init__(
        self, model: Model, tables: Registry, sample_mbus: SampleMbus, data_set: DataSet, seed: str
    ) -> None:
        self._model = model
        self._tables = tables
        self._sample_mbus = sample_mbus
        self._channels = [channel(source) for source in data_set.channels]
        self._measures = any(each.kind is Kind.PRESENT for each in self._channels)
        self._period = data_set.minutes * clock.MINUTE
        self._span = self._period * data_set.intervals_per_block
        utc = model.utc
        self._origin = utc - utc % clock.DAY + data_set.start_hour * clock.HOUR
        self._open_block: int | None = None  # when the block that takes intervals began
        self.data_set = data_set
        self.ring = Ring(data_set, seed)
        self.pending = Pending(self._next_end(utc))

    @property
    def block_start(self) -> int:
        """When the newest block began, or else when the first one does."""
        blocks = self.ring.blocks
        return self._block_of(blocks[-1][-1].end if blocks else self.pending.end)

    def _next_end(self, utc: int) -> int:
        return utc + self._period - (utc - self._origin) % self._period

    def _block_of(self, end: int) -> int:
        return end - 1 - (end - 1 - self._origin) % self._span

    def close(self, *, stuffed: bool = False) -> None:
        """Log the interval in progress and begin the next."""
        end, block = self.pending.end, self._block_of(self.pending.end)
        if block != self._open_block:
            self._open_block = block
            self.ring.open_block()
        self.ring.store((end - block) // self._period - 1, self._sample(stuffed))
        self.pending = Pending(end + self._period)

    def bridge(self, cause: Common) -> None:
        """Catch up with the clock, filling only the blocks in which the gap begins and ends."""
        utc = self._model.utc
        first, last = self._block_of(self.pending.end), self._block_of(self._next_end(utc))
        self.pending.common |= cause.value
        stuffed = cause is Common.POWER_FAIL  # a running meter can still sample this one
        while self.pending.end <= utc:
            self.close(stuffed=stuffed)
            stuffed = True
            if first < self._block_of(self.pending.end) < last:
                self.pending = Pending(last + self._period)
            if self.pending.end - self._period < utc:
                self.pending.common |= cause.value

    def clock_set(self, seconds: int, powered: bool) -> None:
        self.pending.adjustment += seconds
        self.pending.common |= (Common.CLOCK_FORWARD if seconds > 0 else Common.CLOCK_BACK).value
        if seconds > 0 and powered:
            self.bridge(Common.CLOCK_FORWARD)
        elif -seconds > self._span:
            self.pending.end = self._next_end(self._model.utc)
            self._open_block = None

    def _sample(self, stuffed: bool) -> Interval:
        model, pending = self._model, self.pending
        present = model.present_values() if self._measures else {}
        usual = ChannelStatus.NONE
        if pending.common:
            usual = ChannelStatus.PARTIAL if pending.common & SHORTENED else ChannelStatus.LONG
        values, statuses = [], []
        for index, each in enumerate(self._channels):
            value, status = self._read(each, present, stuffed)
            if not -INT32_LIMIT <= value < INT32_LIMIT:
                value = (value + INT32_LIMIT) % (2 * INT32_LIMIT) - INT32_LIMIT
                if each.kind is not Kind.MBUS and model.profile.since(3, 70):
                    status = ChannelStatus.OVERFLOW
            status = pending.marks.get(index, status or usual)
            values.append(0 if status in WITHOUT_VALUE else value)
            statuses.append(int(status))
        began_in_summer = clock.is_daylight_time(model.profile, pending.end - self._period)
        daylight = began_in_summer or clock.is_daylight_time(model.profile, pending.end - 1)
        common = pending.common | (int(Common.DAYLIGHT_SAVING) if daylight else 0)
        return Interval(pending.end, tuple(values), tuple(statuses), common)

    def _read(
        self, each: Channel, present: dict[int, int], stuffed: bool
    ) -> tuple[int, ChannelStatus]:
        """A channel's value, and any status that outranks a partial or long interval."""
        if each.kind is Kind.REGISTER:
            return each.register(self._model), ChannelStatus.NONE
        if each.kind is Kind.ADJUSTMENT:
            return self.pending.adjustment, ChannelStatus.NONE
        use_skipped = self._tables.defined[et(4)].data[USE_SKIPPED_AT] & USE_SKIPPED
        if stuffed and use_skipped:
            return 0, ChannelStatus.SKIPPED
        if each.kind is Kind.PRESENT:
            return present.get(each.source, 0), ChannelStatus.NONE
        if stuffed:
            return 0, ChannelStatus.PLACEHOLDER
        value = self._sample_mbus(each.source)
        if value is None:
            return 0, ChannelStatus.SKIPPED if use_skipped else ChannelStatus.DEVICE_MISSING
        return value, ChannelStatus.NONE

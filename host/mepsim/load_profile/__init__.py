"""The meter's side of the load profile."""

from mepsim.load_profile import changes, dimensions
from mepsim.load_profile.channels import channel
from mepsim.load_profile.recorder import Recorder, SampleMbus
from mepsim.load_profile.ring import Ring
from mepsim.load_profile.status import ChannelStatus, Common, Interval
from mepsim.model import Model
from mepsim.power import Power
from mepsim.profile import DataSet, Profile
from mepsim.protocol import et
from mepsim.tables.fields import int32, put, uint8
from mepsim.tables.registry import Registry, Table

DATA_TABLES = range(64, 68)


class LoadProfile:
    """The data sets, numbered from 1.

    Attributes:
        counts_gap: whether a block's number of valid intervals includes the empty slots ahead
            of its first one.
    """

    def __init__(
        self, model: Model, power: Power, tables: Registry, sample_mbus: SampleMbus, seed: int
    ) -> None:
        self._model = model
        self._power = power
        self._tables = tables
        self._sample_mbus = sample_mbus
        self._seed = seed
        self._profile: Profile | None = None
        self._recorders: list[Recorder] = []
        self._changes: list[bytearray] = []
        self._configuration = 0
        self.counts_gap = False

    def check(self, profile: Profile) -> None:
        """Raise ValueError if the meter cannot take on this profile's data sets."""
        for data_set in profile.data_sets:
            for source in data_set.channels:
                channel(source)
        if len(dimensions.mapped_sources(profile)) > len(dimensions.MAPPED_SOURCES):
            raise ValueError(f"ET66 maps at most {len(dimensions.MAPPED_SOURCES)} sources")
        if before := self._profile:
            if before.channel_changes not in (0, profile.channel_changes):
                raise ValueError("ET75 cannot be resized once it is in use")
            if before.logged != profile.logged and 0 < before.channel_changes == len(self._changes):
                raise ValueError("ET75 is full, so data set 1 must keep its channels")

    def configure(self) -> None:
        """Follow the meter's profile. A data set that stays the same keeps its intervals."""
        before, profile = self._profile, self._model.profile
        self.check(profile)
        self._configuration += before is None or before.data_sets != profile.data_sets
        same_unit = before is not None and before.energy_unit == profile.energy_unit
        kept = dict(enumerate(self._recorders)) if same_unit else {}
        self._recorders = [
            kept[index]
            if index in kept and kept[index].data_set == data_set
            else self._new_recorder(index, data_set)
            for index, data_set in enumerate(profile.data_sets)
        ]
        if profile.channel_changes and not self._changes:
            self._changes.append(changes.entry(before or profile, self._model.utc))
        elif self._changes and before and before.logged != profile.logged:
            self._changes.append(changes.entry(before, self._recorders[0].pending.end))
        self._profile = profile

    def _new_recorder(self, index: int, data_set: DataSet) -> Recorder:
        seed = f"load profile {self._seed} {index}"
        return Recorder(self._model, self._tables, self._sample_mbus, data_set, seed)

    def tables(self) -> dict[int, Table]:
        """This part's tables, laid out for the meter's present profile."""
        profile, recorders = self._model.profile, self._recorders
        rings = (_data_table(recorder.ring) for recorder in recorders)
        return {
            60: Table.live(lambda: dimensions.bt60(profile, recorders)),
            61: Table.live(lambda: dimensions.bt61(profile, recorders)),
            62: Table.live(lambda: dimensions.bt62(profile)),
            63: Table.live(lambda: dimensions.bt63(profile, recorders, self.counts_gap)),
            **dict(zip(DATA_TABLES, rings, strict=False)),
            et(21): Table.live(
                lambda: dimensions.et21(profile, recorders, self.counts_gap, self._configuration)
            ),
            et(66): Table.live(lambda: dimensions.et66(profile)),
            et(75): Table.live(lambda: changes.et75(profile, self._changes)),
        }

    def log_dimensions(self) -> dict[int, tuple[int, int]]:
        """ET75's entry size and number of entries, by its number on the wire."""
        profile = self._model.profile
        if not profile.since(3, 60):
            return {}
        return {et(75): (changes.entry_size(profile), profile.channel_changes)}

    def complete_et42(self, data: bytearray, et57: bytes) -> None:
        dimensions.complete_et42(data, self._model.profile, self._recorders, et57)

    def complete_et54(self, data: bytearray, synchronization: int) -> None:
        if self._model.profile.since(3, 60):
            status = bool(self._model.profile.channel_changes) | synchronization << 1
            put(
                data,
                welmec_and_synchronization=(71, uint8(status)),
                time_adjustment=(72, int32(self.adjustment)),
            )

    def logged(self, data_set: int = 1) -> list[Interval]:
        return [interval for block in self._recorder(data_set).ring.blocks for interval in block]

    def mark(self, status: int, channel: int | None = None, data_set: int = 1) -> None:
        """Dictate a status for the interval in progress: of one channel, from 0, or of all."""
        recorder = self._recorder(data_set)
        every = range(len(recorder.data_set.channels))
        if channel is not None and channel not in every:
            raise ValueError(f"data set {data_set} has no channel {channel}")
        chosen = every if channel is None else [channel]
        recorder.pending.marks.update(dict.fromkeys(chosen, ChannelStatus(status)))

    @property
    def adjustment(self) -> int:
        """The seconds by which the clock has been moved in data set 1's present interval."""
        return self._recorders[0].pending.adjustment

    def note_adjustment(self, seconds: int) -> None:
        """Count one of EP16's steps, which leaves no mark on an interval's status."""
        for recorder in self._recorders:
            recorder.pending.adjustment += seconds

    def _recorder(self, data_set: int) -> Recorder:
        if not 1 <= data_set <= len(self._recorders):
            raise ValueError(f"a {self._model.profile.name} meter has no data set {data_set}")
        return self._recorders[data_set - 1]

    def tick(self, utc: int, _: int) -> None:
        for recorder in self._recorders:
            if utc >= recorder.pending.end and self._power.on:
                recorder.close()

    def power_changed(self, on: bool) -> None:
        if on:
            for recorder in self._recorders:
                recorder.bridge(Common.POWER_FAIL)

    def clock_set(self, old: int, new: int) -> None:
        for recorder in self._recorders:
            recorder.clock_set(new - old, self._power.on)


def _data_table(ring: Ring) -> Table:
    return Table(ring.data, refresh=lambda *_: ring.allocate())

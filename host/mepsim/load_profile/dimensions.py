"""The tables that describe the data sets: BT60 to BT63, ET21, ET66 and parts of ET42."""

from collections.abc import Sequence

from mepsim import clock
from mepsim.load_profile.channels import MBUS_SOURCES
from mepsim.load_profile.recorder import Recorder
from mepsim.load_profile.ring import END_TIME_SIZE
from mepsim.profile import MAX_CHANNELS, MAX_INTERVALS_PER_BLOCK, DataSet, Profile
from mepsim.tables.fields import flags, int32, ltime_date, put, record, uint8, uint16, uint32

SMALLEST_MEMORY, OTHER_MEMORY = 256 * 1024, 24576
SMALLEST_BLOCK = 11  # one interval of one channel
INT32_FORMAT = 0x20
MAPPED_SOURCES = range(112, 164)

MDT_ENTRY_SIZE, LOG_LIST_ENTRY_SIZE = 4, 3

Recorders = Sequence[Recorder]


def _interval_code(data_set: DataSet) -> bytes:
    """Minutes up to an hour. Beyond it, 60 plus the hours."""
    minutes = data_set.minutes
    return uint8(minutes if minutes <= 60 else 60 + minutes // 60)


def _used(recorders: Recorders) -> int:
    return sum(recorder.ring.size for recorder in recorders)


def _available(recorders: Recorders) -> int:
    """What the load profile gets of the smallest memory that holds it."""
    memory = SMALLEST_MEMORY
    while (available := (memory - OTHER_MEMORY) * 126 // 128) < _used(recorders):
        memory *= 2
    return available


def _each_set(profile: Profile, elements: Sequence[bytes | bytearray], unused: bytes) -> bytearray:
    return bytearray().join(elements) + unused * (profile.max_data_sets - len(elements))


def _header(memory: int) -> bytearray:
    return record(
        7,
        memory_length=(0, uint32(memory)),
        features=(4, flags(2, extended_status=(10, True), simple_status=(11, True))),
        formats=(6, uint8(INT32_FORMAT)),
    )


def bt60(profile: Profile, recorders: Recorders) -> bytearray:
    """Dimension Load Profile."""
    memory = _available(recorders)
    limits = record(
        6,
        blocks=(0, uint16(min(memory // SMALLEST_BLOCK, 0xFFFF))),
        intervals=(2, uint16(MAX_INTERVALS_PER_BLOCK)),
        channels=(4, uint8(MAX_CHANNELS)),
        interval_time=(5, uint8(255)),
    )
    return _header(memory) + limits * profile.max_data_sets


def bt61(profile: Profile, recorders: Recorders) -> bytearray:
    """Actual Load Profile."""
    elements = [
        record(
            6,
            blocks=(0, uint16(data_set.blocks)),
            intervals=(2, uint16(data_set.intervals_per_block)),
            channels=(4, uint8(len(data_set.channels))),
            interval_time=(5, _interval_code(data_set)),
        )
        for data_set in profile.data_sets
    ]
    return _header(_used(recorders)) + _each_set(profile, elements, bytes(6))


def mapped_sources(profile: Profile) -> list[int]:
    """The sources whose IDs need two bytes, in the order of ET66."""
    every = (source for data_set in profile.data_sets for source in data_set.channels)
    return list(dict.fromkeys(source for source in every if source > 0xFF))


def _short_ids(profile: Profile, data_set: DataSet) -> bytes:
    mapped = dict(zip(mapped_sources(profile), MAPPED_SOURCES, strict=False))
    return bytes(mapped.get(source, source) for source in data_set.channels)


def bt62(profile: Profile) -> bytearray:
    """Load Profile Control."""
    elements = [
        b"".join(bytes([0, source, 0]) for source in _short_ids(profile, data_set))
        + uint8(INT32_FORMAT)
        for data_set in profile.data_sets
    ]
    return _each_set(profile, elements, uint8(INT32_FORMAT))


def et66(profile: Profile) -> bytearray:
    """Load Profile Source ID Mapping Table."""
    entries = bytearray().join(map(uint16, mapped_sources(profile)))
    return entries.ljust(2 * MAX_CHANNELS * profile.max_data_sets, b"\0")


def _valid_intervals(recorder: Recorder, count_gap: bool) -> bytes:
    ring = recorder.ring
    if not ring.blocks:
        return uint16(0)
    return uint16(ring.slot + 1 if count_gap else len(ring.blocks[-1]))


def bt63(profile: Profile, recorders: Recorders, count_gap: bool) -> bytearray:
    """Load Profile Status. No utility collects the blocks, so all of them stay unread."""

    def element(recorder: Recorder) -> bytearray:
        ring = recorder.ring
        overflow = ring.sequence > ring.capacity
        return record(
            13,
            status=(0, flags(1, overflow=(1, overflow), circular=(2, True), active=(5, True))),
            valid_blocks=(1, uint16(len(ring.blocks))),
            last_block=(3, uint16(ring.last_block)),
            last_block_sequence_number=(5, uint32(ring.sequence)),
            unread_blocks=(9, uint16(len(ring.blocks))),
            valid_intervals=(11, _valid_intervals(recorder, count_gap)),
        )

    return _each_set(profile, [element(recorder) for recorder in recorders], bytes(13))


def et21(profile: Profile, recorders: Recorders, count_gap: bool, configuration: int) -> bytearray:
    """Load Profile Internal Configuration."""
    sizes = {(3, 60): 131, (3, 50): 131 if profile.long_et21 else 111, (3, 30): 107, (3, 10): 94}
    size = next((size for version, size in sizes.items() if profile.since(*version)), 83)
    elements = []
    for index, recorder in enumerate(recorders):
        element = _et21_layout(profile, recorder, size)
        _put_et21_progress(element, profile, recorder, OTHER_MEMORY + _used(recorders[:index]))
        put(
            element,
            valid_intervals=(16, _valid_intervals(recorder, count_gap)),
            configuration_id=(78, uint32(configuration)),
            max_memory_length=(107, uint32(_available(recorders))),
        )
        elements.append(element)
    return _each_set(profile, elements, bytes(size))


def _mbus_channels(data_set: DataSet) -> list[int]:
    return [n for n, source in enumerate(data_set.channels) if source in MBUS_SOURCES]


def _et21_layout(profile: Profile, recorder: Recorder, size: int) -> bytearray:
    ring, data_set = recorder.ring, recorder.data_set
    ids = _short_ids(profile, data_set)
    return record(
        size,
        block_size=(8, uint32(ring.block_size)),
        block_header_size=(12, uint16(ring.header_size)),
        simple_status_offset=(22, uint8(END_TIME_SIZE)),
        simple_status_size=(23, uint8(ring.simple_status_size)),
        interval_0_offset=(24, uint8(ring.header_size)),
        interval_size=(25, uint8(ring.interval_size)),
        channel_0_offset=(26, uint8(ring.extended_status_size)),
        channels=(28, uint8(len(ids))),
        interval_time=(29, _interval_code(data_set)),
        sources=(30, ids[:8]),
        sources_expansion=(70, ids[8:]),
        mep_billing_start_channel=(82, uint8(min(_mbus_channels(data_set), default=len(ids)))),
        block_start_hour=(89, uint8(data_set.start_hour)),
    )


def _put_et21_progress(element: bytearray, profile: Profile, recorder: Recorder, base: int) -> None:
    ring = recorder.ring
    block_address = base + ring.last_block * ring.block_size
    put(
        element,
        block_address=(0, uint32(block_address)),
        interval_address=(
            4,
            uint32(block_address + ring.header_size + ring.slot * ring.interval_size),
        ),
        valid_blocks=(14, uint16(len(ring.blocks))),
        last_block=(18, uint16(ring.last_block)),
        last_interval=(20, uint16(ring.slot)),
        extended_status_common=(27, uint8(recorder.pending.common)),
        block_start_time=(83, ltime_date(recorder.block_start)),
    )
    if ring.blocks:
        newest = ring.blocks[-1][-1]
        mbus = [newest.values[channel] for channel in _mbus_channels(recorder.data_set)]
        put(
            element,
            placeholders=(38, int32(*mbus[:8])),
            interval_end_utc=(94, ltime_date(newest.end)),
            interval_end_local=(101, ltime_date(clock.local_time(profile, newest.end))),
        )


def _et42_element(recorder: Recorder) -> bytearray:
    ring, data_set = recorder.ring, recorder.data_set
    return record(
        14,
        block_size=(0, uint32(ring.block_size)),
        blocks=(4, uint16(data_set.blocks)),
        channels=(6, uint8(len(data_set.channels))),
        interval_duration=(7, _interval_code(data_set)),
        interval_size=(8, uint8(ring.interval_size)),
        intervals_per_block=(10, uint16(data_set.intervals_per_block)),
        block_start_hour=(12, uint8(data_set.start_hour)),
    )


def complete_et42(data: bytearray, profile: Profile, recorders: Recorders, et57: bytes) -> None:
    """Add the data sets and the M-Bus data types to an ET42 that lists only set 1's channels."""
    primary, *others = recorders
    sources_at = data[2] + LOG_LIST_ENTRY_SIZE * data[3]
    types_at = sources_at + len(profile.demands + profile.coincidents) + 2 * len(profile.logged)
    mask_at = types_at + 1 + MDT_ENTRY_SIZE * data[types_at]
    if profile.since(3, 50):
        data[mask_at : mask_at + 1] = uint8((1 << len(others)) - 1) + b"".join(
            _et42_element(other) + b"".join(map(uint16, other.data_set.channels))
            for other in others
        )
    entries = (et57[at : at + MDT_ENTRY_SIZE] for at in range(0, len(et57), MDT_ENTRY_SIZE))
    types = [entry for entry in entries if entry[0]]
    data[types_at:mask_at] = uint8(len(types)) + b"".join(types)
    put(data, table_length=(0, uint16(len(data))), data_set_1=(23, bytes(_et42_element(primary))))

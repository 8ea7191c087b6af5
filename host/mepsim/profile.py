"""Profiles: everything that makes one meter differ from another."""

import math
from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property

from mepsim import sources

MAX_TARIFFS = 8
MAX_CHANNELS, MAX_INTERVALS_PER_BLOCK = 16, 1440
MAX_CHANNEL_CHANGES = 253


@dataclass(frozen=True)
class DataSet:
    """One of the load profile's data sets. Its channels are source IDs, extended ones included."""

    channels: tuple[int, ...]
    minutes: int = 15
    intervals_per_block: int = 96
    blocks: int = 120
    start_hour: int = 0  # UTC: a block begins at this hour of the day on which logging starts

    def __post_init__(self) -> None:
        if not 1 <= len(self.channels) <= MAX_CHANNELS:
            raise ValueError(f"a data set has from 1 to {MAX_CHANNELS} channels")
        hours, odd_minutes = divmod(self.minutes, 60)
        if self.minutes < 1 or (odd_minutes or 24 % hours if hours else 60 % odd_minutes):
            raise ValueError("minutes must divide an hour, or be whole hours that divide a day")
        if not 1 <= self.intervals_per_block <= MAX_INTERVALS_PER_BLOCK:
            raise ValueError(f"intervals_per_block must be from 1 to {MAX_INTERVALS_PER_BLOCK}")
        if not 2 <= self.blocks <= 0xFFFF:
            raise ValueError("blocks must be from 2 to 65535")
        if not 0 <= self.start_hour < 24:
            raise ValueError("start_hour must be from 0 to 23")


ENERGY = DataSet(sources.SUMMATIONS[:4])
DAILY = DataSet(
    (sources.IMPORT_WH, sources.EXPORT_WH, 29, 40, 51, 62),  # then import in tariffs 1 to 4
    minutes=24 * 60,
    intervals_per_block=1,
    blocks=400,
)
SUPPLY = DataSet(
    (*sources.VOLTAGE, sources.IMPORT_W, sources.EXPORT_W),
    minutes=60,
    intervals_per_block=24,
    blocks=30,
)
MBUS = DataSet((0x4001, 0x4101), minutes=60, intervals_per_block=24, blocks=60)


@dataclass(frozen=True)
class Profile:
    """A kind of meter. Derive another with `dataclasses.replace`."""

    name: str
    description: str

    # Identity
    manufacturer: str = "ELON"
    model: str = "83331-3I"
    serial: str = "EMU0037001"
    firmware: tuple[int, int, int] = (3, 84, 6)  # also decides which fields the tables have

    # Connection
    phases: tuple[int, ...] = (1, 2, 3)
    ct_ratio: int = 1
    vt_ratio: int = 1
    load_scale: int = 1  # the premises, counted in households

    # Registers. Each tuple holds source IDs, in the order of the table.
    summations: tuple[int, ...] = sources.SUMMATIONS
    present_values: tuple[int, ...] = sources.PRESENT_3_70
    demands: tuple[int, ...] = ()
    coincidents: tuple[int, ...] = ()
    cumulative_demand: bool = True
    continuous_demand: bool = True
    time_remaining: bool = False  # BT28 has a countdown ahead of each present demand
    tariffs: int = 4  # each has an equal share of the local day
    energy_unit: int = 1  # Wh for each count of a register
    rollover_digits: int = 9

    # Load profile
    data_sets: tuple[DataSet, ...] = (ENERGY,)
    use_skipped: bool = True  # ET04's flag: a value that could not be taken is a skipped zero
    channel_changes: int = 0  # the room in ET75

    # The registers at the start
    import_wh: int = 18_204_517
    export_wh: int = 6_931_082
    import_varh: int = 1_157_930
    export_varh: int = 4_406_271

    # Clock
    utc_offset_minutes: int = 60
    daylight_saving: bool = True  # by the European rule

    # Ports
    backward_compatible: bool = False  # a Gen 4 meter commissioned for a single MEP client

    # Tables
    missing_tables: Collection[int] = frozenset()
    short_et50: bool = False  # as in ETSI's older layout, two bytes shorter than the guide's
    etsi_et29: bool = False  # the phases and the CT are in byte 3, and not in bytes 5 and 2
    demand_button: bool = True  # which ETSI's ET29 shows where the guide's has "single phase"
    rollover_in_unit: bool = False  # `rollover_digits` counts the register's digits, and not Wh
    han_in_et55: bool = False  # from firmware 4.0, as the optical guide has "Deactivate HAN"
    short_bt03: bool = False  # it ends with the firmware's last alarm, as in the optical guide
    long_et21: bool = False  # its reserved bytes come with firmware 3.50, and not 3.60
    early_bt21: bool = False  # BT21 and BT71 exist before firmware 2.12 too
    early_et59: bool = False  # ET59 exists from firmware 3.0, and not 3.30
    security_events: int = 1  # how many ET89 has room for, ahead of the ports' status

    def __post_init__(self) -> None:
        if not self.phases or not set(self.phases) <= {1, 2, 3}:
            raise ValueError("phases must be some of 1, 2 and 3")
        if not 1 <= self.tariffs <= MAX_TARIFFS:
            raise ValueError(f"tariffs must be from 1 to {MAX_TARIFFS}")
        if min(self.ct_ratio, self.vt_ratio, self.energy_unit) < 1:
            raise ValueError("ct_ratio, vt_ratio and energy_unit must be at least 1")
        if not set(self.demands) <= sources.DEMAND_SUMMATION.keys():
            raise ValueError(f"demands must be among {list(sources.DEMAND_SUMMATION)}")
        if not 1 <= len(self.data_sets) <= self.max_data_sets:
            raise ValueError(f"this firmware has from 1 to {self.max_data_sets} data sets")
        if not 0 <= self.channel_changes <= MAX_CHANNEL_CHANGES:
            raise ValueError(f"channel_changes must be from 0 to {MAX_CHANNEL_CHANGES}")
        if not 0 <= self.security_events <= 0xFF:
            raise ValueError("security_events must be from 0 to 255")

    def since(self, major: int, minor: int) -> bool:
        """Whether the firmware is this version or a later one."""
        return self.firmware >= (major, minor)

    def with_firmware(self, major: int, minor: int, build: int = 0) -> "Profile":
        """The same meter on another firmware, less whatever that firmware cannot have."""
        version = major, minor
        present = next(ids for since, ids in sources.PRESENT_SINCE if version >= since)
        summations = next(ids for since, ids in sources.SUMMATIONS_SINCE if version >= since)
        demand = version >= (3, 10)
        return replace(
            self,
            firmware=(major, minor, build),
            present_values=tuple(each for each in self.present_values if each in present),
            summations=tuple(each for each in self.summations if each in summations),
            demands=self.demands if demand else (),
            coincidents=self.coincidents if demand else (),
            tariffs=self.tariffs if version >= (3, 70) else min(self.tariffs, 4),
            energy_unit=self.energy_unit if version >= (3, 70) else 1,
            data_sets=self.data_sets if version >= (3, 50) else self.data_sets[:1],
            channel_changes=self.channel_changes if version >= (3, 60) else 0,
        )

    @cached_property
    def rollover_wh(self) -> int:
        """The energy at which a register returns to 0."""
        return int(10**self.rollover_digits) * (self.energy_unit if self.rollover_in_unit else 1)

    @cached_property
    def ports(self) -> int:
        return 2 if self.since(4, 0) else 1

    @cached_property
    def multiple_clients(self) -> bool:
        return self.ports > 1 and not self.backward_compatible

    @cached_property
    def usable_ports(self) -> tuple[int, ...]:
        return (1, 2) if self.multiple_clients else (1,)

    @property
    def has_bt21(self) -> bool:
        """Without BT21 and BT71, the actual dimensions are in BT20 and BT70."""
        return self.early_bt21 or self.since(2, 12)

    @property
    def has_free_text(self) -> bool:
        """Whether ET90 and ET97 exist. Gen 3 got them after Gen 4's first releases."""
        return self.since(4, 2) if self.since(4, 0) else self.since(3, 82)

    @property
    def counts_keys(self) -> bool:
        """Whether ET04 and ET54 have the fields on the use of keys."""
        return self.since(3, 80) or self.firmware[:2] == (3, 13)

    @property
    def extended_status_size(self) -> int:
        """The bytes of extended alarms in BT03, as BT00.17 gives them."""
        if not self.short_bt03:
            return 9
        return 6 if self.since(4, 30) else 5 if self.since(3, 60) else 4

    @property
    def max_tariffs(self) -> int:
        return MAX_TARIFFS if self.since(3, 70) else max(4, self.tariffs)

    @property
    def max_data_sets(self) -> int:
        return 4 if self.since(3, 50) else 1

    @property
    def logged(self) -> tuple[int, ...]:
        """The channels of data set 1."""
        return self.data_sets[0].channels

    @cached_property
    def logging_minutes(self) -> int:
        """Every data set's intervals end on a multiple of this."""
        return math.gcd(60, *(data_set.minutes for data_set in self.data_sets))

    @cached_property
    def power_ratio(self) -> int:
        return self.ct_ratio * self.vt_ratio


PROFILES = {
    profile.name: profile
    for profile in (
        Profile(
            "gen3.1",
            "Gen 3.1, three phases, eight demands: the dimensions of the guide's own meter",
            model="83331-1I",
            serial="EMU0031001",
            firmware=(3, 10, 21),
            summations=sources.SUMMATIONS_WITH_DEMAND,
            present_values=sources.PRESENT_3_10,
            demands=tuple(sources.DEMAND_SUMMATION),
        ),
        Profile("gen3.7", "Gen 3.7, three phases, four tariffs: the dimensions seen in the field"),
        Profile(
            "single-phase",
            "Gen 3.7 on one phase",
            model="83321-3I",
            serial="EMU0037101",
            phases=(1,),
        ),
        Profile(
            "ct",
            "Gen 3.7 behind 200:5 current transformers, counting in units of 10 Wh",
            model="83501-3I",
            serial="EMU0037501",
            ct_ratio=40,
            load_scale=12,
            energy_unit=10,
            import_wh=412_730_650,
            export_wh=88_214_370,
        ),
        Profile(
            "gen4",
            "Gen 4, three phases, eight tariffs, two demands and every source",
            manufacturer="NES",
            model="83334-3I",
            serial="EMU0043001",
            firmware=(4, 30, 12),
            summations=sources.SUMMATIONS_4_00,
            present_values=sources.PRESENT_4_30,
            demands=(sources.IMPORT_W, sources.EXPORT_W),
            coincidents=(sources.IMPORT_VAR, sources.VOLTAGE[0]) * 2,
            tariffs=8,
            data_sets=(ENERGY, DAILY, SUPPLY, MBUS),
        ),
    )
}
PROFILES["gen4.60"] = replace(
    PROFILES["gen4"],
    name="gen4.60",
    description="Gen 4 with firmware 4.60, which has TLS",
    serial="EMU0046001",
    firmware=(4, 60, 3),
)


def find_profile(profile: str | Profile) -> Profile:
    if isinstance(profile, Profile):
        return profile
    if profile not in PROFILES:
        raise ValueError(f"unknown profile {profile!r}: choose from {', '.join(PROFILES)}")
    return PROFILES[profile]

"""Copies of BT23 from earlier times: BT24, BT25, BT26, ET31 and ET41."""

from dataclasses import dataclass, field

from mepsim import clock, sources
from mepsim.logs.ring import Ring
from mepsim.model import Model
from mepsim.profile import Profile
from mepsim.tables import billing
from mepsim.tables.fields import stime_date, uint8, uint16
from mepsim.tables.interface import BILLING_INTERFACE

ONE_TIME_READS, DEMAND_RESETS = 2, 4
STAMP_SIZE = 6  # the time and the season
SCHEDULED, BY_PROCEDURE = 0, 1  # reasons for a demand reset
ON_TIME, SUCCESS = 0, 4


@dataclass(frozen=True, slots=True)
class Snapshot:
    time: int  # local, and a whole minute
    import_wh: int
    export_wh: int
    season: int
    registers: bytes = field(repr=False)  # BT23
    cause: int = 0  # a demand reset's reason, or a one-time read's transaction number

    def stamped(self) -> bytes:
        return stime_date(self.time) + uint8(self.season) + self.registers


class Snapshots:
    """
    Attributes:
        bare_one_time_reads: whether ET31's entries are laid out like BT26's, as in the guide.
            Otherwise they start with ETSI's six bytes, which the guide's entry size includes.
    """

    def __init__(self, model: Model) -> None:
        seed = model.household.seed
        self.self_reads: Ring[Snapshot] = Ring(f"BT26 {seed}")
        self.one_time_reads: Ring[Snapshot] = Ring(f"ET31 {seed}")
        self.demand_resets: Ring[Snapshot] = Ring(f"ET41 {seed}")
        self.bt24 = bytearray()
        self.bare_one_time_reads = False
        self._model = model
        self._layout: object = None

    def configure(self, profile: Profile) -> None:
        """Drop every copy if BT23 has another layout, since it could no longer be read."""
        layout = billing.bt22(profile), billing.bt23_size(profile), profile.energy_unit
        if layout == self._layout:
            return
        self._layout = layout
        self.self_reads.reset(billing.SELF_READS)
        self.one_time_reads.reset(ONE_TIME_READS)
        self.demand_resets.reset(DEMAND_RESETS if profile.demands else 0)
        self.bt24[:] = bytes(self._stamped_size)

    def take(self, cause: int = 0) -> Snapshot:
        model = self._model
        profile, registers = model.profile, model.registers
        local = clock.local_time(profile, model.utc)
        return Snapshot(
            local - local % clock.MINUTE,
            registers.summation(profile, sources.IMPORT_WH) * profile.energy_unit,
            registers.summation(profile, sources.EXPORT_WH) * profile.energy_unit,
            registers.season,
            billing.bt23(model),
            cause,
        )

    @property
    def _stamped_size(self) -> int:
        return STAMP_SIZE + billing.bt23_size(self._model.profile)

    @property
    def _interface(self) -> bytes:
        return uint16(BILLING_INTERFACE) if self._model.profile.demands else b""

    @property
    def self_read_size(self) -> int:
        return len(self._interface) + self._stamped_size

    @property
    def one_time_read_size(self) -> int:
        return self.self_read_size + (0 if self.bare_one_time_reads else 6)

    @property
    def demand_reset_size(self) -> int:
        return 5 + self._stamped_size if self.demand_resets.size else 0

    def bt25(self) -> bytes:
        """Previous Demand Reset Data: zeros until there is one."""
        resets = self.demand_resets.oldest_first()
        return resets[-1].stamped() if resets else bytes(self._stamped_size)

    def bt26(self) -> bytes:
        """Self-Read Data."""
        return self.self_reads.table(self.self_read_size, self._self_read)

    def et31(self) -> bytes:
        """Meter One-time-read Log."""
        encode = self._self_read if self.bare_one_time_reads else self._one_time_read
        return self.one_time_reads.table(self.one_time_read_size, encode)

    def et41(self) -> bytes:
        """Historical Demand Reset Log."""
        return self.demand_resets.table(self.demand_reset_size, self._demand_reset)

    def _self_read(self, snapshot: Snapshot) -> bytes:
        return self._interface + snapshot.stamped()

    def _one_time_read(self, snapshot: Snapshot) -> bytes:
        request = uint16(snapshot.cause) + bytes([ON_TIME, SUCCESS])
        return _counted(request + self._self_read(snapshot))

    def _demand_reset(self, snapshot: Snapshot) -> bytes:
        return _counted(uint8(snapshot.cause) + self._self_read(snapshot))


def _counted(data: bytes) -> bytes:
    return uint16(len(data)) + data

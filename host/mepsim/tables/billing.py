"""The registers and their dimensions: BT20, BT21, BT22, BT23, BT27 and BT28."""

from mepsim.clock import MINUTE
from mepsim.model import Model
from mepsim.profile import Profile
from mepsim.registers import DEMAND_INTERVAL, EARLIER_DEMAND_RESETS
from mepsim.tables.fields import bit_set, flags, int32, put, record, stime_date, uint8

SELF_READS = 12
MAX_DEMANDS = 8
STIME_DATE_SIZE, VALUE_SIZE = 5, 4


def bt20(profile: Profile) -> bytearray:
    """Dimension Register: BT21's layout, holding the limits. Without BT21, it stands in for it."""
    limits = bt21(profile)
    if not profile.has_bt21:
        return limits
    put(
        limits,
        features=(0, uint8(0x3F if profile.since(3, 10) else 0x03)),
        self_reads=(2, uint8(253)),
        summations=(3, uint8(max(15, len(profile.summations)))),
        demands=(4, uint8(MAX_DEMANDS)),
        coincident_values=(5, uint8(2 * MAX_DEMANDS)),
        occurrences=(6, uint8(1)),
        tiers=(7, uint8(profile.max_tariffs)),
        present_demands=(8, uint8(MAX_DEMANDS)),
    )
    return limits


def bt21(profile: Profile) -> bytearray:
    """Actual Register."""
    demand = bool(profile.demands)
    features = flags(
        1,
        season_information=(0, True),
        date_time=(1, True),
        demand_reset_counter=(2, demand),
        demand_reset_lock=(3, demand),
        cumulative_demand=(4, demand and profile.cumulative_demand),
        continuous_cumulative_demand=(5, demand and profile.continuous_demand),
        time_remaining=(6, profile.time_remaining),
    )
    return record(
        10,
        features=(0, features),
        self_read=(1, flags(1, sequence_number=(1, demand), daily=(2, True), weekly=(3, True))),
        self_reads=(2, uint8(SELF_READS)),
        summations=(3, uint8(len(profile.summations))),
        demands=(4, uint8(len(profile.demands))),
        coincident_values=(5, uint8(len(profile.coincidents))),
        occurrences=(6, uint8(demand)),
        tiers=(7, uint8(profile.tariffs)),
        present_demands=(8, uint8(len(profile.demands))),
        present_values=(9, uint8(len(profile.present_values))),
    )


def _associated_demands(profile: Profile) -> list[int]:
    """For each coincident value, the index of its demand: they go two to a demand."""
    return [index // 2 for index in range(len(profile.coincidents))]


def bt22(profile: Profile) -> bytearray:
    """Data Selection."""
    count = len(profile.demands)
    all_maxima = bit_set((count + 7) // 8, range(count))
    return bytearray(
        [
            *profile.summations,
            *profile.demands,
            *all_maxima,
            *profile.coincidents,
            *_associated_demands(profile),
        ]
    )


def block_size(profile: Profile) -> int:
    """The size of BT23's total block, and of each tier's."""
    values = 1 + profile.cumulative_demand + profile.continuous_demand
    demands = len(profile.demands) * (STIME_DATE_SIZE + VALUE_SIZE * values)
    coincidents = len(profile.coincidents) if profile.demands else 0
    return VALUE_SIZE * (len(profile.summations) + coincidents) + demands


def bt23_size(profile: Profile) -> int:
    return bool(profile.demands) + (1 + profile.tariffs) * block_size(profile)


def _block(model: Model, tariff: int | None) -> bytes:
    profile, registers = model.profile, model.registers
    data = int32(*(registers.summation(profile, source, tariff) for source in profile.summations))
    peaks = [registers.peaks.get((source, tariff)) for source in profile.demands]
    for index, peak in enumerate(peaks):
        demand = peak.demand if peak else 0
        cumulative = EARLIER_DEMAND_RESETS * 1000 * (index + 1)  # the maxima of those periods
        cumulative += registers.past_peaks[profile.demands[index], tariff]
        data += stime_date(peak.utc) if peak else bytes(STIME_DATE_SIZE)
        data += int32(cumulative) if profile.cumulative_demand else b""
        data += int32(cumulative + demand) if profile.continuous_demand else b""
        data += int32(demand)
    if peaks:
        for source, index in zip(profile.coincidents, _associated_demands(profile), strict=True):
            peak = peaks[index] if index < len(peaks) else None
            data += int32(peak.coincident.get(source, 0) if peak else 0)
    return data


def bt23(model: Model) -> bytes:
    """Current Register Data: the totals, then the same block for each tier."""
    resets = uint8(model.registers.demand_resets % 256) if model.profile.demands else b""
    return resets + b"".join(_block(model, tier) for tier in (None, *range(model.profile.tariffs)))


def bt27(profile: Profile) -> bytearray:
    """Present Register Selection."""
    return bytearray(profile.demands + profile.present_values)


def bt28(model: Model) -> bytes:
    """Present Register Data: the present demands, then the present values."""
    profile = model.profile
    minutes, seconds = divmod(DEMAND_INTERVAL - model.utc % DEMAND_INTERVAL, MINUTE)
    remaining = bytes([0, minutes, seconds]) if profile.time_remaining else b""
    demands = b"".join(
        remaining + int32(model.registers.present_demand(source) // profile.power_ratio)
        for source in profile.demands
    )
    values = model.present_values()
    return demands + int32(*(values.get(source, 0) for source in profile.present_values))

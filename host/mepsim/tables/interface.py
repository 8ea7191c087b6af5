"""How the meter is configured: ET42, ET54 and ET55."""

from mepsim.clock import MINUTE
from mepsim.profile import Profile
from mepsim.protocol import et
from mepsim.registers import DEMAND_INTERVAL
from mepsim.tables.billing import SELF_READS, block_size
from mepsim.tables.fields import flags, put, record, uint8, uint16
from mepsim.tables.ports import ET74_ENTRIES, FIRMWARE_MODULE_SIZE, FIRMWARE_MODULES

FIXED_SECTION_SIZE = 41
LOG_LIST_ENTRY_SIZE = 3
BILLING_INTERFACE = 1  # the BIDN, which marks each logged copy of BT23
NEVER = bytes([0, 1, 1, 0, 0, 0])  # the first day of 2000


def listed_logs(profile: Profile) -> tuple[int, ...]:
    """The extended logs of ET36 and ET42, in their order."""
    count = 7 if profile.since(3, 70) else 6 if profile.since(3, 60) else 5
    return tuple(map(et, (31, 32, 38, 41, 45, 75, 81)))[:count]


def alternate_events(profile: Profile) -> int:
    """The number of entries in ET79."""
    return 50 if profile.since(3, 70) else 0


def _compatibility(profile: Profile) -> bytes:
    return flags(
        2,
        multiple_load_profile_data_sets=(2, profile.since(3, 50)),
        energy_unit_change=(6, profile.since(3, 70)),
        five_digit_value_ids=(7, profile.since(4, 0)),
        multiple_mep_clients=(8, profile.multiple_clients),
    )


def _fixed_section(profile: Profile, logs: int) -> bytearray:
    demand = bool(profile.demands)
    billing = flags(
        1,
        demand_reset_counter=(0, demand),
        cumulative_demand=(1, demand and profile.cumulative_demand),
        continuous_cumulative_demand=(2, demand and profile.continuous_demand),
        demand_configured=(3, demand),
        unread_entries_bitmap=(4, True),
    )
    return record(
        FIXED_SECTION_SIZE,
        fixed_section_length=(2, uint8(FIXED_SECTION_SIZE)),
        log_list_size=(3, uint8(logs)),
        interface_compatibility=(4, _compatibility(profile)),
        billing_interface=(8, uint16(BILLING_INTERFACE)),
        billing_flags=(10, billing),
        self_reads=(11, uint8(SELF_READS)),
        summations=(12, uint8(len(profile.summations))),
        demands=(13, uint8(len(profile.demands))),
        coincident_values=(14, uint8(len(profile.coincidents))),
        occurrences=(15, uint8(demand)),
        tiers=(16, uint8(profile.tariffs)),
        present_demands=(17, uint8(len(profile.demands))),
        present_values=(18, uint8(len(profile.present_values))),
        demand_sub_interval=(19, uint8(DEMAND_INTERVAL // MINUTE if demand else 0)),
        demand_multiplier=(20, uint8(demand)),
        tier_size=(21, uint16(block_size(profile))),
        load_profile_channels=(29, uint8(len(profile.logged))),
    )


def _required_section(profile: Profile) -> bytearray:
    size = 8 if profile.since(3, 70) else 3 if profile.since(3, 60) else 0
    return record(
        size,
        length=(0, uint8(size)),
        et74_entries=(1, uint16(ET74_ENTRIES)),
        et79_entries=(4, uint16(alternate_events(profile))),
        energy_register_unit=(6, uint8(profile.energy_unit)),
        accumulator_rollover_digit=(7, uint8(profile.rollover_digits)),
    )


def et42(profile: Profile) -> bytearray:
    """Interface Definition."""
    logs = len(listed_logs(profile))
    data = _fixed_section(profile, logs)
    data += bytes(LOG_LIST_ENTRY_SIZE * logs)
    data += bytes(profile.demands + profile.coincidents)
    data += b"".join(map(uint16, profile.logged))
    data += uint8(0)  # M-Bus data type entries
    if profile.since(3, 50):
        data += uint8(0)  # which of load-profile data sets 2 to 4 are active
    data += _required_section(profile)
    put(data, table_length=(0, uint16(len(data))))
    return data


def _et54_size(profile: Profile) -> int:
    if profile.since(4, 0):
        rest = 108 if profile.since(4, 30) else 103 if profile.since(4, 10) else 99
        return rest + FIRMWARE_MODULES * FIRMWARE_MODULE_SIZE
    if profile.counts_keys:
        return 91
    return 82 if profile.since(3, 70) else 79 if profile.since(3, 60) else 69


def et54(profile: Profile) -> bytearray:
    """Meter Status."""
    return record(
        _et54_size(profile),
        interface_compatibility=(0, _compatibility(profile)),
        et74_entries=(69, uint16(ET74_ENTRIES if profile.since(3, 60) else 0)),
        et79_entries=(80, uint16(alternate_events(profile))),
        security_modes=(90, uint8(0x05)),
    )


def et55_a(profile: Profile) -> int:
    """The guide's A, from which it counts ET55's later offsets."""
    return 146 + profile.since(4, 0) + 4 * (profile.max_tariffs - 1)


def et55(profile: Profile) -> bytearray:
    """Meter Configuration. From offset 53 on, Gen 4's fields lie one byte further."""
    shift = int(profile.since(4, 0))
    a = et55_a(profile)
    unbalance = uint16(600) + uint16(10) + bytes([115, 85, 60, 5])  # two times, four percentages
    sizes = {(4, 0): a + 62, (3, 70): a + 40, (3, 60): 128, (3, 50): 119, (3, 40): 109}
    return record(
        next((size for version, size in sizes.items() if profile.since(*version)), 103),
        message_id=(52, b" " * (4 + shift)),
        message_text=(57 + shift, b" " * 8),
        message_start=(65 + shift, NEVER),
        message_end=(71 + shift, NEVER),
        phase_loss_seconds=(78 + shift, uint16(10)),
        transformer_secondary_current=(93 + shift, uint8(5 if profile.ct_ratio != 1 else 1)),
        unbalance_limits=(119 + shift, unbalance),
        energy_register_unit=(a + 39, uint8(profile.energy_unit)),
    )

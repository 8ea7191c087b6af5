"""What the meter is: BT00, BT01, BT15, ET03, ET04 and ET29."""

from collections.abc import Collection, Mapping

from mepsim.household import NOMINAL_HERTZ, NOMINAL_VOLTS
from mepsim.profile import Profile
from mepsim.protocol import ep, et
from mepsim.session import Session
from mepsim.tables.fields import (
    bit_set,
    chars,
    flags,
    int16,
    int32,
    put,
    record,
    uint8,
    uint16,
    uint32,
)

PROCEDURE_PARAMETER_SIZE = 255


def _version(profile: Profile) -> bytes:
    """Packed 4/7/5 bits and, unlike all else in a table, big-endian."""
    major, minor, build = profile.firmware
    return (major << 12 | minor << 5 | build).to_bytes(2, "big")


def bt00(profile: Profile, tables: Collection[int], procedures: Collection[int]) -> bytearray:
    """General Configuration."""
    gen4 = profile.since(4, 0)
    basic, extended, basic_procedures, extended_procedures = 10, 20 if gen4 else 13, 2, 12
    return record(
        19 + 2 * (basic + extended) + basic_procedures + extended_procedures,
        little_endian_ascii=(0, uint8(1 << 1)),
        time_access_and_id_formats=(1, uint8(2 | 1 << 3 | 1 << 5)),
        non_integer_formats=(2, uint8(8 | 8 << 4)),
        manufacturer=(3, chars(profile.manufacturer, 4)),
        nameplate_type=(7, uint8(2)),
        procedure_parameter_length=(9, uint8(PROCEDURE_PARAMETER_SIZE)),
        response_data_length=(10, uint8(12)),
        standard_version=(11, uint8(1)),
        dim_basic_tables=(13, uint8(basic)),
        dim_extended_tables=(14, uint8(extended)),
        dim_basic_procedures=(15, uint8(basic_procedures)),
        dim_extended_procedures=(16, uint8(extended_procedures)),
        manufacturer_status_length=(17, uint8(profile.extended_status_size)),
        pending_tables=(18, uint8(4 if gen4 else 2)),
        basic_tables_used=(19, bit_set(basic, tables)),
        extended_tables_used=(19 + basic, bit_set(extended, (n - et(0) for n in tables))),
        basic_procedures_used=(19 + basic + extended, bit_set(basic_procedures, procedures)),
        extended_procedures_used=(
            19 + basic + extended + basic_procedures,
            bit_set(extended_procedures, (n - ep(0) for n in procedures)),
        ),
    )


def bt01(profile: Profile) -> bytearray:
    """General Manufacturer Information."""
    return record(
        24,
        manufacturer=(0, chars(profile.manufacturer, 4)),
        model=(4, chars(profile.model, 8)),
        firmware_version=(14, _version(profile)),
    )


def bt15(profile: Profile) -> bytearray:
    """Constants."""
    return record(
        17,
        multiplier=(0, int32(1)),
        offset=(4, int32(0)),
        flags=(8, flags(1, applied=(0, profile.power_ratio != 1))),
        ct_ratio=(9, int32(profile.ct_ratio)),
        vt_ratio=(13, int32(profile.vt_ratio)),
    )


def et03(profile: Profile) -> bytearray:
    """Utility Information."""
    return record(143, utility_serial_number=(0, chars(profile.serial, 30, b"\0")))


def et04(profile: Profile) -> bytearray:
    """System Information, less the fields of `refresh_et04`."""
    return record(
        140 if profile.since(4, 0) else 129 if profile.counts_keys else 123,
        rated_frequency=(13, uint8(NOMINAL_HERTZ)),
        program_id=(14, bytes(6) + _version(profile)),
        max_power_outages=(53, uint8(10)),
        max_total_energy_registers=(55, uint8(4)),
        registration_current=(56, uint16(10)),
        max_current=(58, uint16(100)),
        rated_voltage=(60, uint16(NOMINAL_VOLTS)),
        inactive_phases=(62, bit_set(1, (n - 1 for n in (1, 2, 3) if n not in profile.phases))),
        dst_off_time_delta=(63, int16(60)),
        reverse_energy_alarm_threshold=(88, uint16(1000)),
        power_outage_threshold=(110, uint8(72)),
        phase_loss_threshold=(111, uint8(61)),
    )


def refresh_et04(
    data: bytearray, profile: Profile, idt_version: int, sessions: Mapping[int, Session]
) -> None:
    put(
        data,
        mep_sequence_number=(103, uint32(0 if profile.since(4, 0) else sessions[1].sequence)),
        idt_version=(116, uint8(idt_version)),
        mep_sequence_numbers=(129, uint32(sessions[1].sequence) + uint32(sessions[2].sequence)),
    )


def et29(profile: Profile) -> bytearray:
    """Hardware Configuration."""
    single, ct = len(profile.phases) == 1, profile.ct_ratio != 1
    setup = b""
    internal = flags(1, single_phase=(0, single), polyphase=(1, not single))
    if profile.etsi_et29:
        setup = flags(2, single_phase=(0, single), polyphase=(1, not single), ct=(2, ct))
        internal = flags(1, demand_push_button=(0, profile.demand_button))
    options = flags(
        3,
        cover_tamper=(9, True),
        mep_port_1=(10, True),
        external_ct=(17, ct and not profile.etsi_et29),
    )
    wired_board, mep_port, mep_client = 2, 1, 1
    return record(
        54 if profile.since(4, 0) else 20,
        hardware_options=(0, options),
        hardware_setup=(3, setup),
        internal_configuration=(5, internal),
        comm_assignment_usart_1=(24, bytes([wired_board, mep_port, mep_client])),
    )

"""The MEP ports' own tables: ET11, ET13, ET50, ET51 and ET70."""

from collections.abc import Mapping

from mepsim.profile import Profile
from mepsim.session import Session
from mepsim.tables.fields import flags, put, record, uint8, uint16

MBUS_DEVICES = 4  # their entries come ahead of the MEP clients'
CONFIG_ENTRY_SIZE, CONFIG_2_ENTRY_SIZE = 66, 22  # in ET13 and ET34
BAUD_AT = 6  # in an entry of ET13
STATUS_ENTRY_SIZE = 36
DATA_ENTRY_SIZE = 517
ET74_ENTRIES = 24
QUEUE_SIZE, QUEUE_ENTRY_SIZE = 5, 6
WRITE_ENTRY_SIZE, MULTICAST_SIZE = 25, 65  # each with its length byte
TRANSACTION_RESPONSE_SIZE = 1785
DATA_SOURCES = 6
DELTA_SOURCES = 10
FIRMWARE_MODULES, FIRMWARE_MODULE_SIZE = 6, 7  # in ET54


def transaction_request_size(profile: Profile) -> int:
    return 896 if profile.since(3, 50) else 768


def et11(profile: Profile) -> bytearray:
    """MFG Dimension Table."""
    sizes = {(4, 20): 39, (4, 0): 38, (3, 50): 32, (3, 40): 28, (3, 30): 27}
    return record(
        next((size for version, size in sizes.items() if profile.since(*version)), 24),
        devices=(0, uint8(MBUS_DEVICES + profile.ports)),
        config_entry_size=(1, uint8(CONFIG_ENTRY_SIZE)),
        status_entry_size=(2, uint8(STATUS_ENTRY_SIZE)),
        on_demand_queue_size=(3, uint8(QUEUE_SIZE)),
        on_demand_entry_size=(4, uint8(QUEUE_ENTRY_SIZE)),
        data_entry_size=(5, uint16(DATA_ENTRY_SIZE)),
        transaction_request_length=(7, uint16(transaction_request_size(profile))),
        transaction_response_length=(9, uint16(TRANSACTION_RESPONSE_SIZE)),
        on_demand_write_entry_size=(11, uint8(WRITE_ENTRY_SIZE)),
        phase_measurement_data_size=(12, uint8(16)),
        config_entry_2_size=(13, uint8(CONFIG_2_ENTRY_SIZE)),
        group_ids=(18, uint8(10)),
        harmonics=(19, uint8(10)),
        mbus_multicast_length=(20, uint8(MULTICAST_SIZE)),
        et22_alarm_size=(21, uint8(120)),
        mep_data_sources=(22, uint8(DATA_SOURCES)),
        et48_entries=(23, uint8(10)),
        critical_event_bitmaps=(24, uint8(10)),
        et57_entries=(25, uint8(16)),
        relay_switches=(26, uint8(80)),
        data_alert_sources=(27, uint8(DELTA_SOURCES)),
        ram_transaction_request_length=(28, uint16(261)),
        ram_transaction_response_length=(30, uint16(769)),
        firmware_modules=(32, uint8(FIRMWARE_MODULES)),
        firmware_module_size=(33, uint8(FIRMWARE_MODULE_SIZE)),
        mep_channels=(34, uint8(profile.ports)),
        error_screens=(38, uint8(3)),
    )


def et13(profile: Profile) -> bytearray:
    """MEP/M-Bus Device Configuration, less the alert flags."""
    never, baud_2400, baud_9600 = uint8(4), uint8(4), uint8(0)
    mbus = record(CONFIG_ENTRY_SIZE, billing_read_frequency=(3, never), baud_rate=(6, baud_2400))
    mep = record(CONFIG_ENTRY_SIZE, billing_read_frequency=(3, never), baud_rate=(6, baud_9600))
    return mbus * MBUS_DEVICES + mep * profile.ports


def refresh_et13(data: bytearray, sessions: Mapping[int, Session]) -> None:
    for port, session in sessions.items():
        entry = (MBUS_DEVICES + port - 1) * CONFIG_ENTRY_SIZE
        put(data, alert_flags=(entry + 8, uint8(session.alerts | session.raised)))


def et50(profile: Profile) -> bytearray:
    """MEP Inbound Data Space."""
    return bytearray((33 if profile.short_et50 else 35) + 6 * DATA_SOURCES) * profile.ports


def et51(profile: Profile) -> bytearray:
    """MEP Device Configuration."""
    entry = record(
        10 if profile.since(3, 70) else 9 if profile.since(3, 40) else 8,
        mep_flags=(0, flags(1, optical_dos_timer=(0, True))),
        health_timeout=(1, uint16(60)),
        on_demand_timeout=(3, uint8(30)),
        optical_session_timeout=(4, uint16(600)),
        optical_session_hold_off=(6, uint16(300)),
        down_reset_duration=(8, uint8(1)),
    )
    return entry * profile.ports


def et70(profile: Profile) -> bytearray:
    """RAM Only Status. Before Gen 4 it ends just short of the channel index."""
    return bytearray(156 if profile.since(4, 0) else 142)


def refresh_et70(data: bytearray, session: Session) -> None:
    put(data, current_comm_channel=(142, uint8(session.port)))

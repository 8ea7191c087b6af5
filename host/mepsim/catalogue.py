"""Every built-in table, with the key that may write it (the guide's Appendix C)."""

from collections.abc import Mapping

from mepsim import clock_adjustment, tariff_override
from mepsim.load_profile import DATA_TABLES, LoadProfile, recorder
from mepsim.logs import Logs
from mepsim.mbus import Bus
from mepsim.model import Model
from mepsim.peripheral.deltas import Deltas
from mepsim.peripheral.devices import Devices
from mepsim.peripheral.on_demand import Queue
from mepsim.peripheral.ports import Ports
from mepsim.peripheral.procedures import Procedures
from mepsim.peripheral.transactions import Transactions
from mepsim.peripheral.uplink import Uplink
from mepsim.profile import Profile
from mepsim.protocol import Access, et
from mepsim.session import Session
from mepsim.tables import billing, clocks, configuration, identity, interface, security
from mepsim.tables import ports as port_tables
from mepsim.tables.registry import Registry, Table
from mepsim.tls import Server

BASIC, ADVANCED = Access.BASIC, Access.ADVANCED
PROCEDURE_HEADER_SIZE = 3
INTRODUCED = {et(71): (3, 40), et(75): (3, 60), et(85): (4, 0)}
INTRODUCED |= {et(89): (4, 50)}
INTRODUCED |= {et(57): (3, 30), et(61): (3, 30)}  # assumed: ET11 has no size for them earlier
INTRODUCED |= configuration.INTRODUCED
# What these hold outlasts a new profile, as far as it still fits
CLIENT_TABLES = (7, et(13), et(47), et(50), et(51), et(52), et(53), et(97))


Tables = dict[int, Table]


def install(registry: Registry, profile: Profile, tables: Tables) -> None:
    """Put in the tables that were laid out for a profile, leaving any other table as it is."""
    for number, table in tables.items():
        old = registry.defined.get(number)
        if old and number in CLIENT_TABLES:
            kept = old.data[: len(table.data)]
            table.data[: len(kept)] = kept
        registry[number] = table
    unused = DATA_TABLES[len(profile.data_sets) :]
    registry.missing = {*profile.missing_tables, *_too_new(profile), *unused}


def _too_new(profile: Profile) -> list[int]:
    """The tables that came with a later firmware."""
    introduced = INTRODUCED | {et(59): (3, 0) if profile.early_et59 else (3, 30)}
    tables = [number for number, version in introduced.items() if not profile.since(*version)]
    if not profile.has_bt21:
        tables += [21, 71]
    if not profile.has_free_text:
        tables += [et(90), et(97)]
    return tables


def identification(
    profile: Profile, registry: Registry, ports: Ports, procedures: Procedures
) -> Tables:
    """What the meter is, and how it is set up."""

    def refresh_et04(data: bytearray, _: Session) -> None:
        identity.refresh_et04(data, profile, ports.idt_version, ports.sessions)

    et04, et55 = identity.et04(profile), interface.et55(profile)
    et04[recorder.USE_SKIPPED_AT] |= recorder.USE_SKIPPED * profile.use_skipped
    et55[clock_adjustment.INCREMENT_AT] = clock_adjustment.DEFAULT_INCREMENT
    return {
        0: Table.live(lambda: identity.bt00(profile, list(registry), procedures.numbers)),
        1: Table(identity.bt01(profile)),
        15: Table(identity.bt15(profile), ADVANCED),
        et(3): Table(identity.et03(profile), ADVANCED),
        et(4): Table(et04, ADVANCED, refresh=refresh_et04),
        et(29): Table(identity.et29(profile)),
        et(55): Table(et55, ADVANCED),
        **configuration.tables(profile),
    }


def metering(model: Model) -> Tables:
    """The registers, the clock and the tariff."""
    profile = model.profile
    return {
        20: Table(billing.bt20(profile)),
        21: Table(billing.bt21(profile)),
        22: Table(billing.bt22(profile)),
        23: Table.live(lambda: billing.bt23(model), ADVANCED),
        27: Table(billing.bt27(profile)),
        28: Table.live(lambda: billing.bt28(model)),
        52: Table.live(lambda: clocks.bt52(model)),
        53: Table(clocks.bt53(profile), ADVANCED),
        55: Table.live(lambda: clocks.bt55(model)),
        et(47): Table(tariff_override.et47(), ADVANCED),
    }


def calling(profile: Profile, procedures: Procedures, transactions: Transactions) -> Tables:
    """Procedures and transactions."""
    return {
        7: Table(
            bytearray(PROCEDURE_HEADER_SIZE + identity.PROCEDURE_PARAMETER_SIZE),
            BASIC,
            writer=procedures.write,
        ),
        8: Table.live(lambda: procedures.response(8)),
        et(52): Table(
            bytearray(port_tables.transaction_request_size(profile)),
            BASIC,
            writer=transactions.write,
            admits=transactions.admits,
        ),
        et(53): Table(bytearray(port_tables.TRANSACTION_RESPONSE_SIZE), admits=transactions.admits),
        et(59): Table.live(lambda: procedures.response(et(59))),
        et(85): Table.live(lambda: procedures.response(et(85))),
    }


def mep_ports(ports: Ports, tls: Mapping[int, Server], deltas: Deltas) -> Tables:
    """Each port's settings, status and security."""
    profile = ports.profile

    def refresh_et13(data: bytearray, _: Session) -> None:
        port_tables.refresh_et13(data, ports.sessions)

    return {
        et(11): Table(port_tables.et11(profile)),
        et(13): Table(port_tables.et13(profile), ADVANCED, refresh=refresh_et13),
        et(50): Table(port_tables.et50(profile), BASIC),
        et(51): Table(port_tables.et51(profile), BASIC),
        et(70): Table(port_tables.et70(profile), refresh=port_tables.refresh_et70),
        et(71): Table(deltas.et71, BASIC),
        et(89): Table.live(lambda: security.et89(profile, tls, ports.sessions)),
        et(97): Table(security.et97(profile), ADVANCED),
    }


def attached(devices: Devices, queue: Queue, uplink: Uplink, bus: Bus) -> Tables:
    """The MEP and M-Bus devices."""
    return {
        et(14): Table.live(lambda: devices.et14(bus.et14_entries())),
        et(15): Table.live(queue.et15),
        et(16): Table.live(lambda: uplink.et16(bus.et16_entries())),
        **bus.tables(),
    }


def recorded(
    ports: Ports,
    logs: Logs,
    load_profile: LoadProfile,
    bus: Bus,
    adjustment: clock_adjustment.ClockAdjustment,
) -> Tables:
    """The load profile and the logs, and the two tables that describe them all."""
    others = load_profile.log_dimensions() | bus.log_dimensions()
    tables = load_profile.tables() | logs.tables(others, ports.contents)
    tables[et(42)] = tables[et(42)].amended(
        lambda data: load_profile.complete_et42(data, ports.contents(et(57)))
    )
    tables[et(54)] = Table(interface.et54(ports.profile)).amended(
        lambda data: load_profile.complete_et54(data, adjustment.status)
    )
    return tables

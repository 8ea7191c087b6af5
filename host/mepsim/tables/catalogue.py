"""Every built-in table, with the key that may write it (the guide's Appendix C)."""

from typing import TYPE_CHECKING

from mepsim import clock_adjustment, tariff_override
from mepsim.load_profile import DATA_TABLES, recorder
from mepsim.protocol import Access, et
from mepsim.session import Session
from mepsim.tables import billing, clocks, configuration, identity, interface, ports, security
from mepsim.tables.registry import Table

if TYPE_CHECKING:
    from mepsim.meter import Meter

BASIC, ADVANCED = Access.BASIC, Access.ADVANCED
PROCEDURE_HEADER_SIZE = 3
INTRODUCED = {et(59): (3, 30), et(71): (3, 40), et(75): (3, 60), et(85): (4, 0)}
INTRODUCED |= {et(89): (4, 60), et(97): (4, 60)}
INTRODUCED |= configuration.INTRODUCED
# What these hold outlasts a new profile, as far as it still fits
CLIENT_TABLES = (7, et(13), et(47), et(50), et(51), et(52), et(53), et(97))


def install(meter: "Meter") -> None:
    """Lay the tables out for the meter's profile, leaving any other table as it is."""
    registry = meter.tables
    profile = meter.profile
    for number, table in _catalogue(meter).items():
        old = registry.defined.get(number)
        if old and number in CLIENT_TABLES:
            kept = old.data[: len(table.data)]
            table.data[: len(kept)] = kept
        registry[number] = table
    too_new = (number for number, version in INTRODUCED.items() if not profile.since(*version))
    unused = DATA_TABLES[len(profile.data_sets) :]
    registry.missing = {*profile.missing_tables, *too_new, *unused}


def _catalogue(meter: "Meter") -> dict[int, Table]:
    profile, model = meter.profile, meter.model
    procedures, transactions = meter.procedures, meter.transactions

    def refresh_et04(data: bytearray, _: Session) -> None:
        identity.refresh_et04(data, profile, meter.idt_version, meter.sessions)

    def refresh_et13(data: bytearray, _: Session) -> None:
        ports.refresh_et13(data, meter.sessions)

    et04, et55 = identity.et04(profile), interface.et55(profile)
    et04[recorder.USE_SKIPPED_AT] |= recorder.USE_SKIPPED * profile.use_skipped
    et55[clock_adjustment.INCREMENT_AT] = clock_adjustment.DEFAULT_INCREMENT

    tables = {
        0: Table.live(lambda: identity.bt00(profile, list(meter.tables), procedures.numbers)),
        1: Table(identity.bt01(profile)),
        7: Table(
            bytearray(PROCEDURE_HEADER_SIZE + identity.PROCEDURE_PARAMETER_SIZE),
            BASIC,
            writer=procedures.write,
        ),
        8: Table.live(lambda: procedures.response(8)),
        15: Table(identity.bt15(profile), ADVANCED),
        20: Table(billing.bt20(profile)),
        21: Table(billing.bt21(profile)),
        22: Table(billing.bt22(profile)),
        23: Table.live(lambda: billing.bt23(model), ADVANCED),
        27: Table(billing.bt27(profile)),
        28: Table.live(lambda: billing.bt28(model)),
        52: Table.live(lambda: clocks.bt52(model)),
        53: Table(clocks.bt53(profile), ADVANCED),
        55: Table.live(lambda: clocks.bt55(model)),
        et(3): Table(identity.et03(profile), ADVANCED),
        et(4): Table(et04, ADVANCED, refresh=refresh_et04),
        et(11): Table(ports.et11(profile)),
        et(13): Table(ports.et13(profile), ADVANCED, refresh=refresh_et13),
        et(14): Table.live(meter.devices.et14),
        et(15): Table.live(meter.queue.et15),
        et(16): Table.live(meter.uplink.et16),
        et(29): Table(identity.et29(profile)),
        et(42): Table(interface.et42(profile)),
        et(47): Table(tariff_override.et47(), ADVANCED),
        et(50): Table(ports.et50(profile), BASIC),
        et(51): Table(ports.et51(profile), BASIC),
        et(52): Table(
            bytearray(ports.transaction_request_size(profile)),
            BASIC,
            writer=transactions.write,
            admits=transactions.admits,
        ),
        et(53): Table(bytearray(ports.TRANSACTION_RESPONSE_SIZE), admits=transactions.admits),
        et(54): Table(interface.et54(profile)),
        et(55): Table(et55, ADVANCED),
        et(59): Table.live(lambda: procedures.response(et(59))),
        et(70): Table(ports.et70(profile), refresh=ports.refresh_et70),
        et(71): Table(meter.deltas.et71, BASIC),
        et(85): Table.live(lambda: procedures.response(et(85))),
        et(89): Table.live(lambda: security.et89(meter)),
        et(97): Table(bytearray(security.ET97_SIZE), ADVANCED),
        **configuration.tables(profile),
        **meter.load_profile.tables(),
        **meter.logs.tables(),
        **meter.mbus.tables(),
    }
    tables[et(42)] = tables[et(42)].amended(meter.load_profile.complete_et42)
    tables[et(54)] = tables[et(54)].amended(meter.load_profile.complete_et54)
    return tables

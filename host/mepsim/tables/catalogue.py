"""Every built-in table, with the key that may write it (the guide's Appendix C)."""

from typing import TYPE_CHECKING

from mepsim.protocol import Access, et
from mepsim.session import Session
from mepsim.tables import billing, clocks, identity, interface, ports
from mepsim.tables.registry import Table

if TYPE_CHECKING:
    from mepsim.meter import Meter

BASIC, ADVANCED = Access.BASIC, Access.ADVANCED
PROCEDURE_HEADER_SIZE = 3
CLIENT_TABLES = (7, et(13), et(50), et(51), et(52))  # what is written here outlasts a new profile


def install(meter: "Meter") -> None:
    """Lay the tables out for the meter's profile, leaving any other table as it is."""
    registry = meter.tables
    registry.missing = meter.profile.missing_tables
    for number, table in _catalogue(meter).items():
        old = registry.defined.get(number)
        if old and number in CLIENT_TABLES and len(old.data) == len(table.data):
            table.data = old.data
        registry[number] = table


def _catalogue(meter: "Meter") -> dict[int, Table]:
    profile, model = meter.profile, meter.model

    def refresh_et04(data: bytearray, _: Session) -> None:
        identity.refresh_et04(data, profile, meter.idt_version, meter.sessions)

    def refresh_et13(data: bytearray, _: Session) -> None:
        ports.refresh_et13(data, meter.sessions)

    return {
        0: Table.live(lambda: identity.bt00(profile, list(meter.tables))),
        1: Table(identity.bt01(profile)),
        7: Table(bytearray(PROCEDURE_HEADER_SIZE + identity.PROCEDURE_PARAMETER_SIZE), BASIC),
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
        et(4): Table(identity.et04(profile), ADVANCED, refresh=refresh_et04),
        et(11): Table(ports.et11(profile)),
        et(13): Table(ports.et13(profile), ADVANCED, refresh=refresh_et13),
        et(29): Table(identity.et29(profile)),
        et(42): Table(interface.et42(profile)),
        et(50): Table(ports.et50(profile), BASIC),
        et(51): Table(ports.et51(profile), BASIC),
        et(52): Table(bytearray(ports.transaction_request_size(profile)), BASIC),
        et(54): Table(interface.et54(profile)),
        et(55): Table(interface.et55(profile), ADVANCED),
        et(70): Table(ports.et70(profile), refresh=ports.refresh_et70),
    }

"""A MEP port's baud rate: asked for in ET13, and in force in its session."""

from mepsim.peripheral.ports import Ports
from mepsim.power import Power
from mepsim.profile import Profile
from mepsim.protocol import BAUD_RATES, DEFAULT_BAUD, et
from mepsim.session import Session
from mepsim.tables.ports import BAUD_AT, CONFIG_ENTRY_SIZE, MBUS_DEVICES
from mepsim.tables.registry import Registry


def rates(profile: Profile) -> dict[int, int]:
    """The rates that a meter can run at, by their codes."""
    fast = profile.since(4, 0)
    return {code: rate for code, rate in enumerate(BAUD_RATES) if fast or rate <= DEFAULT_BAUD}


def install(ports: Ports, tables: Registry, power: Power) -> None:
    def et13_written(_: Session, offset: int, data: bytes) -> None:
        for port in ports.profile.usable_ports:
            at = (MBUS_DEVICES + port - 1) * CONFIG_ENTRY_SIZE + BAUD_AT - offset
            if 0 <= at < len(data) and data[at] in rates(ports.profile):
                ports.sessions[port].baud_code = data[at]

    def power_changed(on: bool) -> None:
        for session in ports.sessions.values():
            if on and not session.keeps_baud:
                session.baud_code = 0

    tables.on_write[et(13)].append(et13_written)
    power.on_change.append(power_changed)

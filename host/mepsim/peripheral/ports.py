"""The MEP ports: each one's session, settings and alerts."""

from functools import cache
from random import Random

from mepsim.model import Model
from mepsim.peripheral.settings import ClientFlag, Settings
from mepsim.profile import Profile
from mepsim.protocol import Alert
from mepsim.session import IDT_SEQUENCE_JUMP, Session
from mepsim.tables.registry import Registry


@cache
def _sent_alerts(flags: ClientFlag) -> int:
    """The alerts that a client with these flags in ET50 gets."""
    if ClientFlag.REGISTERED not in flags:
        return 0
    alerts = 0xFF
    if ClientFlag.MBUS_ALERTS not in flags:
        alerts &= ~int(Alert.MBUS_CHANGE)
    if ClientFlag.DELTA_ALERTS not in flags:
        alerts &= ~int(Alert.DELTA_DATA)
    return alerts


class Ports:
    def __init__(self, model: Model, tables: Registry, random: Random) -> None:
        self._model = model
        self._tables = tables
        self.sessions = {port: Session(port, random.getrandbits(32)) for port in (1, 2)}
        self.idt_version = 1

    @property
    def profile(self) -> Profile:
        """What decides how many ports there are, and what they can do."""
        return self._model.profile

    def session(self, port: int = 1) -> Session:
        if not 1 <= port <= self.profile.ports:
            raise ValueError(f"a {self.profile.name} meter has no MEP port {port}")
        return self.sessions[port]

    def settings(self, port: int) -> Settings:
        return Settings(self._tables, self.session(port).port, self.profile)

    def contents(self, number: int) -> bytes:
        """A table as port 1 would read it, or nothing if the meter lacks it."""
        return self._tables.contents(number, self.session()) if number in self._tables else b""

    def alerting(self, port: int) -> bool:
        session = self.sessions[port]
        if session.alerts or not session.raised:
            return bool(session.alerts) and port in self.profile.usable_ports
        return bool(session.raised & _sent_alerts(self.settings(port).flags))

    def clear_alert(self, flags: int, port: int) -> None:
        self.session(port).alerts &= ~int(flags)
        self.session(port).raised &= ~int(flags)

    def announce_new_interface(self) -> None:
        """Make every client notice that what ET42 defines has changed."""
        self.idt_version = (self.idt_version + 1) % 256
        for session in self.sessions.values():
            session.jump(IDT_SEQUENCE_JUMP)

"""The meter: frame bodies in, frame bodies out. It does no I/O and reads no clock."""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from random import Random

from mepsim import clock, service, tls
from mepsim.clock_adjustment import ClockAdjustment
from mepsim.head_end import HeadEnd
from mepsim.load_profile import LoadProfile
from mepsim.load_profile.status import Interval
from mepsim.logs import Logs
from mepsim.mbus import Bus
from mepsim.model import Model
from mepsim.peripheral import schedule
from mepsim.peripheral.deltas import Deltas
from mepsim.peripheral.devices import Devices
from mepsim.peripheral.on_demand import Queue
from mepsim.peripheral.procedures import Call, Procedure, Procedures
from mepsim.peripheral.settings import ClientFlag, Settings
from mepsim.peripheral.transactions import Transactions
from mepsim.peripheral.uplink import Uplink
from mepsim.profile import Profile, find_profile
from mepsim.protocol import DIGEST_SIZE, MAX_BODY, SEQUENCE_SIZE, Access, Alert, Result, ep, et
from mepsim.security import Envelope, authenticate, key_ring
from mepsim.session import IDT_SEQUENCE_JUMP, SEQUENCE_MODULUS, Session
from mepsim.tables import catalogue, clocks, identity, security
from mepsim.tables.fields import ltime_date
from mepsim.tables.registry import Registry
from mepsim.tariff_override import TariffOverride
from mepsim.timers import Timers
from mepsim.truth import Value, truth

DEFAULT_BASIC_KEY = b"emulated-mep-key"
DEFAULT_ADVANCED_KEY = b"\x01" * 16
DEFAULT_START = datetime(2025, 6, 18, 9, 20, tzinfo=UTC)
REQUESTS_KEPT = 10_000
TLS_REPLY_ROOM = 446


@dataclass(frozen=True, slots=True)
class Request:
    """An authentic request, and how it was answered."""

    time: float
    port: int
    code: int
    table: int
    offset: int
    count: int  # as asked for
    result: Result
    encrypted: bool
    access: Access
    tls: bool = False


class Meter:
    """An OSGP meter. Time passes only in `advance`.

    With `history_days`, it leaves the factory that many days before `start` and lives until then.

    Attributes:
        overrun: the answer to a partial read past a table's end: "cut", 0x04 or 0x05.
        auth_failure_trailer: whether eight meaningless bytes follow 0x0B.
        accepts_rc4: when false, an encrypted request fails authentication.
        tls: each port's TLS server. Only firmware 4.60 and later uses it.
        tls_refusal: what earlier firmware answers to a TLS frame. None is silence.
        digest_refusal: the answer to a digest frame while TLS is required or a session is open.
        requests: the latest authentic requests, oldest first.
        on_request: called with each of those, just after it is served.
        on_tick: called with the UTC second reached and the seconds just covered. That is one,
            except in a long jump, whose steps end on whole minutes or quarter hours.
        on_clock_change: called with the old and the new UTC second, once the clock is set.
        on_power: called with False as a cut begins, and with True as the power returns.
        writes: how many authentic write requests have come, refused ones included.
        procedure_delay: seconds until a procedure's answer appears. It takes effect at once.
        removal_delay: seconds for which EP17 answers "not complete".
        discovery_delay: seconds from ET50's flag to the handle in ET14.
        psn_shared: whether a procedure must not repeat the other port's sequence number either.
        flags_head_only: whether ET13 shows a request only once it heads the queue.
        procedures_run: the latest calls that reached their procedure, oldest first.
        drop_transactions: this many of the next transactions neither run nor form a response.
    """

    def __init__(
        self,
        profile: str | Profile = "gen3.7",
        *,
        seed: int = 0,
        start: datetime | None = None,
        history_days: float = 0,
        basic_key: bytes = DEFAULT_BASIC_KEY,
        advanced_key: bytes = DEFAULT_ADVANCED_KEY,
    ) -> None:
        if history_days < 0:
            raise ValueError("history_days cannot be negative")
        history = round(history_days * clock.DAY)
        start = start or DEFAULT_START
        self._epoch = start.replace(tzinfo=start.tzinfo or UTC).timestamp() - history
        self._skipped = 0.0
        self._power_returns = 0.0  # on the timers' scale
        self._keys = key_ring(basic_key, advanced_key)
        self._random = Random(f"meter {seed}")

        self.now = 0.0
        self.powered = True
        self.model = Model(find_profile(profile), math.floor(self._epoch), seed)
        self.household = self.model.household
        self.sessions = {port: Session(port, self._random.getrandbits(32)) for port in (1, 2)}
        psks = {0: basic_key[:16], 1: advanced_key[:16]}
        self.tls = {port: tls.Server(psks, self._random.randbytes) for port in (1, 2)}
        self.idt_version = 1
        self.on_clock_change: list[Callable[[int, int], None]] = []
        self.on_power: list[Callable[[bool], None]] = []
        self.timers = Timers(lambda: self.now + self._skipped)
        self.procedures = Procedures(self)
        self.devices = Devices(self)
        self.queue = Queue(self)
        self.uplink = Uplink(self)
        self.transactions = Transactions(self)
        self.deltas = Deltas(self)
        self.head_end = HeadEnd(self)
        self.load_profile = LoadProfile(self, seed)
        self.clock_adjustment = ClockAdjustment(self)
        self.tariff_override = TariffOverride(self)
        self.logs = Logs(self)
        self.mbus = Bus(self)
        self.tables = Registry()
        self.load_profile.configure()
        catalogue.install(self)

        self.overrun: service.Overrun = "cut"
        self.auth_failure_trailer = False
        self.accepts_rc4 = True
        self.tls_refusal: Result | None = Result.AUTHENTICATION_FAILED
        self.digest_refusal: Result | None = Result.AUTHENTICATION_FAILED
        self.requests: deque[Request] = deque(maxlen=REQUESTS_KEPT)
        self.on_request: list[Callable[[Request], None]] = []
        self.on_tick = self.model.on_tick
        self.writes = 0
        self.procedure_delay = 0.0
        self.removal_delay = 0.0
        self.discovery_delay = 0.5
        self.psn_shared = False
        self.flags_head_only = False
        self.procedures_run: deque[Call] = deque(maxlen=REQUESTS_KEPT)
        self.drop_transactions = 0

        self.procedures[ep(16)] = Procedure(self.clock_adjustment.ep16)
        self.procedures[ep(17)] = Procedure(self.devices.ep17)
        self.procedures[ep(39)] = Procedure(self.uplink.ep39)
        self.procedures[ep(61)] = Procedure(
            self.transactions.ep61, available=lambda: self.profile.multiple_clients
        )
        self.tables.on_write[et(50)].append(lambda *_: self.devices.look_for_new())
        self.on_tick.append(self._tick)
        for part in (self.logs, self.mbus, self.load_profile, self.tariff_override):
            part.start()
        if history:
            self.model.hurrying = True
            self.skip(history)
            self.model.hurrying = False

    @property
    def profile(self) -> Profile:
        return self.model.profile

    @property
    def next_due(self) -> float:
        """The `now` at which the next timer runs out. Infinite if none is running."""
        return self.timers.next_due - self._skipped

    @property
    def timestamp(self) -> bytes:
        """The local time, as the device tables record it."""
        return ltime_date(clock.local_time(self.profile, self.model.utc))

    @property
    def transaction_lock(self) -> int:
        """The port that holds EP61's lock, or 0. Setting it starts the lock's timeout."""
        return self.transactions.holder

    @transaction_lock.setter
    def transaction_lock(self, port: int) -> None:
        self.transactions.lock(port)

    def session(self, port: int = 1) -> Session:
        if not 1 <= port <= self.profile.ports:
            raise ValueError(f"a {self.profile.name} meter has no MEP port {port}")
        return self.sessions[port]

    def settings(self, port: int = 1) -> Settings:
        """A port's fields in ET13, ET50 and ET51. Valid until the next `reconfigure`."""
        return Settings(self.tables, self.session(port).port, self.profile.ports)

    def alerting(self, port: int = 1) -> bool:
        """Whether the port has cause to send alerts."""
        session = self.sessions[port]
        if session.alerts or not session.raised:
            return bool(session.alerts) and port in self.profile.usable_ports
        flags, raised = self.settings(port).flags, session.raised
        if ClientFlag.MBUS_ALERTS not in flags:
            raised &= ~int(Alert.MBUS_CHANGE)
        if ClientFlag.DELTA_ALERTS not in flags:
            raised &= ~int(Alert.DELTA_DATA)
        return bool(raised) and ClientFlag.REGISTERED in flags

    # Running

    def advance(self, now: float) -> None:
        """Run until `now` seconds after the start. A time already passed changes nothing."""
        while (due := self.next_due) <= now:
            self._fire_at(due, self._skipped)
        self._run_to(now, self._skipped)

    def _fire_at(self, now: float, skipped: float) -> None:
        """Run to the next timer and fire it, unless something on the way cancels it."""
        due = self.timers.next_due
        self._run_to(now, skipped)
        if self.timers.next_due <= due:
            self.timers.fire_next()

    def _run_to(self, now: float, skipped: float) -> None:
        self.now, self._skipped = max(self.now, now), max(self._skipped, skipped)
        self.model.run_to(math.floor(self._epoch + self._skipped + self.now))

    def _tick(self, utc: int, seconds: int) -> None:
        self.deltas.sample()
        if utc % clock.MINUTE >= seconds:
            return
        for port in self.devices.by_port:
            if schedule.falls_due(self.settings(port).schedule, self.profile, utc, seconds):
                self.head_end.trigger_scheduled_read(port)

    def handle(self, body: bytes, port: int = 1) -> bytes | None:
        """The reply to a request, both without their length fields. None is silence."""
        session = self.session(port)
        if not self.powered or not 0 < len(body) <= MAX_BODY:
            return None
        if port not in self.profile.usable_ports:
            return None
        outages = self.model.registers.outage_count
        envelope = authenticate(body, self._keys, accept_rc4=self.accepts_rc4)
        if envelope is None and body[0] in tls.CODES:  # RC4 can make a frame start like TLS
            reply = self._handle_tls(body, session)
        else:
            reply = self._handle_digest(envelope, session)
        return reply if self.model.registers.outage_count == outages else None

    def _handle_digest(self, envelope: Envelope | None, session: Session) -> bytes | None:
        if self.tls[session.port].established or security.tls_required(self, session.port):
            return self._refuse(self.digest_refusal)
        if envelope is None:
            return self._refuse(Result.AUTHENTICATION_FAILED)
        command, access = service.parse(envelope.message), envelope.key.access
        if session.accept(envelope.sequence):
            reply = self._execute(command, session, access, MAX_BODY - DIGEST_SIZE)
        else:
            reply = bytes([Result.BAD_SEQUENCE]) + session.sequence.to_bytes(SEQUENCE_SIZE, "big")
        session.encrypted = envelope.encrypted
        self._record(command, session, reply, access, encrypted=envelope.encrypted)
        return envelope.seal(reply)

    def _handle_tls(self, body: bytes, session: Session) -> bytes | None:
        def execute(message: bytes, key_id: int) -> bytes:
            command = service.parse(message or b"\0")
            access = Access.ADVANCED if key_id else Access.BASIC
            reply = self._execute(command, session, access, TLS_REPLY_ROOM)
            self._record(command, session, reply, access, encrypted=True, tls=True)
            return reply

        if not self.profile.since(4, 60):
            return self._refuse(self.tls_refusal)
        return self.tls[session.port].handle(body, execute)

    def _execute(
        self, command: service.Command, session: Session, access: Access, room: int
    ) -> bytes:
        return service.execute(
            command, self.tables, session, access, overrun=self.overrun, room=room
        )

    def _refuse(self, result: Result | None) -> bytes | None:
        if result is None:
            return None
        trailer = result == Result.AUTHENTICATION_FAILED and self.auth_failure_trailer
        return bytes([result]) + (self._random.randbytes(DIGEST_SIZE) if trailer else b"")

    def _record(
        self, command: service.Command, session: Session, reply: bytes, access: Access, **how: bool
    ) -> None:
        asked = command.code, command.table, command.offset, command.length
        request = Request(self.now, session.port, *asked, Result(reply[0]), access=access, **how)
        self.writes += request.code in service.WRITES
        self.devices.heard(request.port)
        self.requests.append(request)
        for callback in tuple(self.on_request):
            callback(request)

    # Looking inside

    def truth(self) -> dict[str, Value]:
        """The reading that a correct client would make now."""
        return truth(self.model, self.tables)

    def table(self, number: int, port: int = 1) -> bytes:
        """A table's present contents. KeyError if the meter lacks it."""
        return self.tables.contents(number, self.session(port))

    def logged(self, data_set: int = 1) -> list[Interval]:
        """The intervals that a load-profile data set still holds, oldest first."""
        return self.load_profile.logged(data_set)

    # Making things happen

    def pin(self, number: int, data: bytes | None) -> None:
        """Serve exactly these bytes for a table. With None, the meter lacks it."""
        self.tables.pinned[number] = None if data is None else bytes(data)

    def unpin(self, number: int) -> None:
        self.tables.pinned.pop(number, None)

    def set_sequence(self, sequence: int, port: int = 1) -> None:
        """Set the number that 0x0C reports. It and the seven after it are acceptable."""
        self.session(port).sequence = sequence % SEQUENCE_MODULUS

    def reconfigure(self, profile: str | Profile) -> None:
        """Take on new dimensions, as when the utility reprograms the meter. Energy is kept."""
        profile = find_profile(profile)
        self.load_profile.check(profile)
        if not profile.multiple_clients:
            self.devices.remove(2)
            self.transactions.lock(0)
        self.model.profile = profile
        self.household.connect(self.profile)
        self.load_profile.configure()
        self.tariff_override.review()
        catalogue.install(self)
        self.idt_version = (self.idt_version + 1) % 256
        for session in self.sessions.values():
            session.jump(IDT_SEQUENCE_JUMP)

    def set_ratios(self, ct_ratio: int, vt_ratio: int = 1) -> None:
        """Write BT15, as the utility may. Neither the IDT version nor any session tells of it."""
        self._rewrite(replace(self.profile, ct_ratio=ct_ratio, vt_ratio=vt_ratio))

    def set_zone(self, utc_offset_minutes: int, daylight_saving: bool = True) -> None:
        """Write BT53, just as silently."""
        self._rewrite(
            replace(
                self.profile, utc_offset_minutes=utc_offset_minutes, daylight_saving=daylight_saving
            )
        )

    def _rewrite(self, profile: Profile) -> None:
        self.model.profile = profile
        self.household.connect(profile)
        self.tables.defined[15].data[:] = identity.bt15(profile)
        self.tables.defined[53].data[:] = clocks.bt53(profile)

    def set_clock(self, seconds: int) -> None:
        """Move the clock forward or back at once, as the utility does. This cancels EP16."""
        self.clock_adjustment.cancel()
        if seconds:
            old = self.model.utc
            self._shift_clock(seconds)
            for callback in tuple(self.on_clock_change):
                callback(old, self.model.utc)

    def slew_clock(self, seconds: int) -> None:
        """Take one of EP16's steps, which is too small to count as setting the clock."""
        self._shift_clock(seconds)
        self.load_profile.note_adjustment(seconds)

    def _shift_clock(self, seconds: int) -> None:
        self._epoch += seconds
        self.model.shift(seconds)

    def power_cut(self, seconds: float) -> None:
        """Go dark from now: no replies, no alerts and no energy. The clock keeps running."""
        was_powered, self.powered = self.powered, False
        self.model.registers.outage_count += was_powered
        elapsed = self.now + self._skipped
        self._power_returns = max(self._power_returns, elapsed + seconds)
        self.model.dark_until = math.floor(self._epoch + self._power_returns)
        for server in self.tls.values():
            server.reset()
        self.procedures.lose_power()
        self.deltas.lose_power()
        self.transactions.lock(0)
        if was_powered:
            self._announce_power(False)
        self.timers.set("power", self._power_returns - elapsed, self._power_up)
        self._restart_health_timers()

    def _announce_power(self, on: bool) -> None:
        for callback in tuple(self.on_power):
            callback(on)

    def _power_up(self) -> None:
        self.powered = True
        self._announce_power(True)
        self._restart_health_timers()
        self.transactions.power_up()

    def _restart_health_timers(self) -> None:
        for port in self.devices.by_port:
            self.devices.watch(port)

    def require_tls(self, on: bool = True, port: int = 1) -> None:
        """Set ET97's flag, as the utility does."""
        if not self.profile.since(4, 60):
            raise ValueError(f"a {self.profile.name} meter has no TLS")
        self.tables[et(97)].data[security.REQUIRE_TLS + self.session(port).port] = on

    def interrupt_transaction(self, seconds: float) -> None:
        """Cut the power as the next transaction ends. It gets no reply, and later runs again."""
        self.transactions.interruption = seconds

    def skip(self, seconds: float) -> None:
        """Live through a stretch of time at once, while `now` and any line stand still."""
        if seconds < 0:
            raise ValueError("the meter cannot skip backwards")
        end = self._skipped + seconds
        while (due := self.timers.next_due - self.now) <= end:
            self._fire_at(self.now, due)
        self._run_to(self.now, end)

    def raise_alert(self, flags: int, port: int = 1) -> None:
        """Force flags in ET13. They draw alerts even from a port with no registered device."""
        self.session(port).alerts |= int(flags) & 0xFF

    def clear_alert(self, flags: int, port: int = 1) -> None:
        self.session(port).alerts &= ~int(flags)
        self.session(port).raised &= ~int(flags)

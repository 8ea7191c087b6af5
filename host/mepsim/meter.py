"""The meter, put together from its parts. It does no I/O and reads no clock."""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from datetime import UTC, datetime
from random import Random

from mepsim import catalogue, clock
from mepsim.clock_adjustment import ClockAdjustment
from mepsim.forwarding import kept_by
from mepsim.head_end import HeadEnd
from mepsim.load_profile import LoadProfile
from mepsim.load_profile.status import Interval
from mepsim.logs import Logs
from mepsim.mbus import Bus
from mepsim.model import Model
from mepsim.peripheral import baud
from mepsim.peripheral.collector import Collector
from mepsim.peripheral.deltas import Deltas
from mepsim.peripheral.devices import Devices
from mepsim.peripheral.on_demand import Queue
from mepsim.peripheral.ports import Ports
from mepsim.peripheral.procedures import Call, Procedure, Procedures
from mepsim.peripheral.settings import Settings
from mepsim.peripheral.transactions import Transactions
from mepsim.peripheral.uplink import Uplink
from mepsim.power import Power
from mepsim.profile import Profile, find_profile
from mepsim.protocol import Access, Result, ep, et
from mepsim.removal import Removal
from mepsim.responder import Request, Responder
from mepsim.service import Overrun, Service
from mepsim.session import SEQUENCE_MODULUS, Session
from mepsim.tables import clocks, identity, security
from mepsim.tables.registry import Registry
from mepsim.tariff_override import TariffOverride
from mepsim.timeline import Timeline
from mepsim.truth import Value, truth

DEFAULT_BASIC_KEY = b"emulated-mep-key"
DEFAULT_ADVANCED_KEY = b"\x01" * 16
DEFAULT_START = datetime(2025, 6, 18, 9, 20, tzinfo=UTC)


class Meter:
    """An OSGP meter. Time passes only in `advance`.

    With `history_days`, it leaves the factory that many days before `start` and lives until then.

    Attributes:
        overrun: the answer to a partial read past a table's end: "pad" with zeros, "cut"
            short, or refused with 0x04 or 0x05.
        offset_refusal: the code for a partial read that starts past a table's end. With None,
            `overrun` decides that too.
        read_only_refusal: the code for a write to a table that no key may write.
        whole_procedure_tables: whether a partial read or write of BT07 or BT08 gets 0x05.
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

    now: float = kept_by("timeline", "now")
    on_clock_change: list[Callable[[int, int], None]] = kept_by("timeline", "on_clock_change")
    powered: bool = kept_by("power", "on")
    on_power: list[Callable[[bool], None]] = kept_by("power", "on_change")
    idt_version: int = kept_by("ports", "idt_version")
    overrun: Overrun = kept_by("_service", "overrun")
    offset_refusal: int | None = kept_by("_service", "offset_refusal")
    read_only_refusal: int = kept_by("_service", "read_only_refusal")
    whole_procedure_tables: bool = kept_by("_service", "whole_procedure_tables")
    auth_failure_trailer: bool = kept_by("_responder", "auth_failure_trailer")
    accepts_rc4: bool = kept_by("_responder", "accepts_rc4")
    tls_refusal: Result | None = kept_by("_responder", "tls_refusal")
    digest_refusal: Result | None = kept_by("_responder", "digest_refusal")
    requests: deque[Request] = kept_by("_responder", "requests")
    on_request: list[Callable[[Request], None]] = kept_by("_responder", "on_request")
    writes: int = kept_by("_responder", "writes")
    procedure_delay: float = kept_by("procedures", "delay")
    psn_shared: bool = kept_by("procedures", "psn_shared")
    procedures_run: deque[Call] = kept_by("procedures", "calls")
    removal_delay: float = kept_by("_removal", "delay")
    discovery_delay: float = kept_by("devices", "discovery_delay")
    flags_head_only: bool = kept_by("queue", "flags_head_only")
    drop_transactions: int = kept_by("transactions", "to_drop")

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
        epoch = start.replace(tzinfo=start.tzinfo or UTC).timestamp() - history
        random = Random(f"meter {seed}")

        self.model = model = Model(find_profile(profile), math.floor(epoch), seed)
        self.household, self.on_tick = model.household, model.on_tick
        self.timeline = timeline = Timeline(model, epoch)
        self.timers = timers = timeline.timers
        self.power = power = Power(model, timeline)
        self.tables = tables = Registry()
        self._service = service = Service(tables)
        self.ports = ports = Ports(model, tables, random)
        self.sessions = ports.sessions

        self.procedures = Procedures(timeline, tables, ports)
        self.transactions = Transactions(timers, power, tables, service, self.procedures)
        self.devices = devices = Devices(model, timers, power, ports)
        self.queue = queue = Queue(timeline, ports, devices)
        self.collector = collector = Collector(timers, devices)
        self.deltas = Deltas(model, ports, devices)
        self.logs = Logs(model, timers, power, tables)
        self.mbus = bus = Bus(
            model, timers, power, tables, ports, devices, queue, collector, self.logs.log_event
        )
        self.uplink = Uplink(model, ports, devices, queue, self.deltas, collector, bus.log.add)
        self._removal = Removal(timers, devices, bus)
        self.load_profile = LoadProfile(model, power, tables, bus.sample, seed)
        self.clock_adjustment = ClockAdjustment(model, timeline, power, tables, self.load_profile)
        self.tariff_override = TariffOverride(model, timers, power, tables)
        self._responder = Responder(
            model, timeline, power, tables, ports, service, (basic_key, advanced_key), random
        )
        self.tls = self._responder.tls
        self.head_end = HeadEnd(self)

        self._define_procedures()
        self._connect_parts()
        self.load_profile.configure()
        self._lay_out_tables()
        self.logs.start()
        if history:
            self.model.hurrying = True
            self.skip(history)
            self.model.hurrying = False

    def _define_procedures(self) -> None:
        self.procedures[ep(16)] = Procedure(self.clock_adjustment.ep16)
        self.procedures[ep(17)] = Procedure(self._removal.ep17)
        self.procedures[ep(19)] = Procedure(self.mbus.requests.ep19, Access.ADVANCED)
        self.procedures[ep(39)] = Procedure(self.uplink.ep39)
        self.procedures[ep(61)] = Procedure(
            self.transactions.ep61, available=lambda: self.profile.multiple_clients
        )

    def _connect_parts(self) -> None:
        """Say who hears of each event, and in what order."""
        devices, transactions, override = self.devices, self.transactions, self.tariff_override
        logs, bus, recording = self.logs, self.mbus, self.load_profile
        self.on_tick += [self.deltas.sample, devices.tick]
        self.on_tick += [logs.tick, bus.tick, recording.tick, override.review]
        self.on_clock_change += [logs.clock_set, recording.clock_set, override.await_time]
        self.power.on_cut += [server.reset for server in self.tls.values()]
        self.power.on_cut += [self.procedures.lose_power, self.deltas.lose_power]
        self.power.on_cut += [transactions.lose_power, devices.watch_all]
        self.on_power += [logs.power_changed, bus.power_changed]
        self.on_power += [recording.power_changed, override.review]
        self.power.on_return += [devices.watch_all, transactions.power_up]
        self._responder.on_heard.append(devices.heard)
        self.tables.on_write[et(50)].append(lambda *_: devices.look_for_new())
        devices.on_removal.append(self.queue.abandon)
        baud.install(self.ports, self.tables, self.power)

    def _lay_out_tables(self) -> None:
        profile, ports, bus = self.profile, self.ports, self.mbus
        tables = {
            **catalogue.identification(profile, self.tables, ports, self.procedures),
            **catalogue.metering(self.model),
            **catalogue.calling(profile, self.procedures, self.transactions),
            **catalogue.mep_ports(ports, self.tls, self.deltas),
            **catalogue.attached(self.devices, self.queue, self.uplink, bus),
            **catalogue.recorded(ports, self.logs, self.load_profile, bus, self.clock_adjustment),
        }
        catalogue.install(self.tables, profile, tables)

    @property
    def profile(self) -> Profile:
        return self.model.profile

    @property
    def next_due(self) -> float:
        """The `now` at which the next timer runs out. Infinite if none is running."""
        return self.timeline.next_due

    @property
    def timestamp(self) -> bytes:
        """The local time, as the device tables record it."""
        return clocks.timestamp(self.model)

    @property
    def transaction_lock(self) -> int:
        """The port that holds EP61's lock, or 0. Setting it starts the lock's timeout."""
        return self.transactions.holder

    @transaction_lock.setter
    def transaction_lock(self, port: int) -> None:
        self.transactions.lock(port)

    def session(self, port: int = 1) -> Session:
        return self.ports.session(port)

    def settings(self, port: int = 1) -> Settings:
        """A port's fields in ET13, ET50 and ET51. Valid until the next `reconfigure`."""
        return self.ports.settings(port)

    def alerting(self, port: int = 1) -> bool:
        """Whether the port has cause to send alerts."""
        return self.ports.alerting(port)

    # Running

    def advance(self, now: float) -> None:
        """Run until `now` seconds after the start. A time already passed changes nothing."""
        self.timeline.advance(now)

    def handle(self, body: bytes, port: int = 1) -> bytes | None:
        """The reply to a request, both without their length fields. None is silence."""
        return self._responder.handle(body, port)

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
        ports = range(1, min(self.profile.ports, profile.ports) + 1)
        deactivated = [port for port in ports if self.settings(port).han_deactivated]
        if not profile.multiple_clients:
            self.devices.remove(2)
            self.transactions.lock(0)
        self.model.profile = profile
        self.household.connect(self.profile)
        self.load_profile.configure()
        self.tariff_override.review()
        self._lay_out_tables()
        if profile.since(3, 70):
            for port in deactivated:  # the flag may have moved to another table
                self.settings(port).han_deactivated = True
        self.ports.announce_new_interface()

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
            self.timeline.set_clock(seconds)

    def slew_clock(self, seconds: int) -> None:
        """Take one of EP16's steps, which is too small to count as setting the clock."""
        self.clock_adjustment.slew(seconds)

    def power_cut(self, seconds: float) -> None:
        """Go dark from now: no replies, no alerts and no energy. The clock keeps running."""
        self.power.cut(seconds)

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
        self.timeline.skip(seconds)

    def raise_alert(self, flags: int, port: int = 1) -> None:
        """Force flags in ET13. They draw alerts even from a port with no registered device."""
        self.session(port).alerts |= int(flags) & 0xFF

    def clear_alert(self, flags: int, port: int = 1) -> None:
        self.ports.clear_alert(flags, port)

"""The meter's side of the logs: what it records as things happen, and the tables that show it."""

from collections.abc import Mapping

from mepsim import clock
from mepsim.display import Display, Message
from mepsim.logs import dimensions, events, outages
from mepsim.logs.alarms import Alarm, alarm_bit, bt03_size
from mepsim.logs.events import Event, EventCode
from mepsim.logs.journal import Journal
from mepsim.logs.outages import Outage
from mepsim.logs.quality import Quality
from mepsim.logs.ring import Ring
from mepsim.logs.schedule import Schedule
from mepsim.logs.snapshots import BY_PROCEDURE, SCHEDULED, Snapshot, Snapshots
from mepsim.logs.voltage import Monitor
from mepsim.model import Model
from mepsim.power import Power
from mepsim.protocol import Access, et
from mepsim.tables.fields import bit_set
from mepsim.tables.registry import Registry, Table
from mepsim.timers import Timers

__all__ = ["Alarm", "Event", "EventCode", "Logs", "Outage", "Snapshot"]

INTRODUCED = {et(79): (3, 70), et(81): (3, 70)}
SEASONS = 4
REPROGRAMMED = 1  # the argument of an interface change


class Logs:
    def __init__(self, model: Model, timers: Timers, power: Power, tables: Registry) -> None:
        self._model = model
        self._timers = timers
        self._power = power
        self._tables = tables
        self._journal = Journal(model)
        self.alarms = self._journal.alarms
        self.history = self._journal.history
        self.snapshots = Snapshots(model)
        self.outage_log: Ring[Outage] = Ring(f"ET81 {model.household.seed}")
        self.quality = Quality()
        self.display = Display(model, power, tables)
        self._monitor = Monitor(model, tables, self.quality, self._journal)
        self._schedule = Schedule(
            model, self._journal, self.self_read, lambda: self.demand_reset(scheduled=True)
        )
        self._cut: tuple[int, int] | None = None  # its start, and the dark seconds before it
        self._started = False

    # Making things happen

    def log_event(self, code: int, argument: int = 0, alternate: bool = False) -> None:
        if alternate and not self.history.alternate.size:
            raise ValueError(f"a {self._model.profile.name} meter has no alternate event log")
        self._journal.log(code, argument, alternate=alternate)

    def set_alarm(self, name_or_bit: str | int, on: bool = True) -> None:
        """Set or clear a bit of BT03, named as in `Alarm` or counted from the table's start."""
        bit = alarm_bit(self._model.profile, name_or_bit)
        (self.alarms.add if on else self.alarms.discard)(bit)

    def announce(self, alarm: Alarm, code: EventCode, argument: int = 0) -> None:
        """Raise an alarm and log its event."""
        self._journal.announce(alarm, code, argument)

    def self_read(self) -> None:
        self.snapshots.self_reads.add(self.snapshots.take())
        self.announce(Alarm.SELF_READ, EventCode.SELF_READ)

    def one_time_read(self) -> None:
        ring = self.snapshots.one_time_reads
        ring.add(self.snapshots.take((ring.sequence + 1) % 2**16))

    def demand_reset(self, *, scheduled: bool = False) -> None:
        if not self._model.profile.demands:
            raise ValueError(f"a {self._model.profile.name} meter measures no demand")
        snapshot = self.snapshots.take(SCHEDULED if scheduled else BY_PROCEDURE)
        self.snapshots.demand_resets.add(snapshot)
        self._model.registers.reset_demand()
        self.log_event(EventCode.DEMAND_RESET)

    def change_season(self) -> None:
        """Copy the registers to BT24, and start the next season."""
        registers = self._model.registers
        self.snapshots.bt24[:] = self.snapshots.take().stamped()
        registers.season = (registers.season + 1) % SEASONS
        self.log_event(EventCode.SEASON_CHANGE, registers.season)

    def sag(self, phase: int, volts: float, seconds: float) -> None:
        """Pull a phase, from 1, to this voltage for the next `seconds`."""
        self._disturb(phase, volts, seconds)

    def swell(self, phase: int, volts: float, seconds: float) -> None:
        """Push a phase, from 1, to this voltage for the next `seconds`."""
        self._disturb(phase, volts, seconds)

    def _disturb(self, phase: int, volts: float, seconds: float) -> None:
        if phase not in self._model.profile.phases:
            raise ValueError(f"a {self._model.profile.name} meter has no phase {phase}")

        def force(to: float | None) -> None:
            self._model.household.disturb(phase, to)
            if self._power.on:
                self._monitor.sample()

        force(volts)
        self._timers.set(("voltage", phase), seconds, lambda: force(None))

    def mark_read(self) -> None:
        """Leave no unread entry, as the utility does once it has collected them."""
        history, copies = self.history, self.snapshots
        for ring in (
            *(history.primary, history.alternate, self.outage_log),
            *(copies.self_reads, copies.one_time_reads, copies.demand_resets),
        ):
            ring.mark_read()

    # Looking inside. Each list holds what is still in its ring, oldest first.

    def events(self, alternate: bool = False) -> list[Event]:
        return (self.history.alternate if alternate else self.history.primary).oldest_first()

    def outages(self) -> list[Outage]:
        return self.outage_log.oldest_first()

    def self_reads(self) -> list[Snapshot]:
        return self.snapshots.self_reads.oldest_first()

    def one_time_reads(self) -> list[Snapshot]:
        return self.snapshots.one_time_reads.oldest_first()

    def demand_resets(self) -> list[Snapshot]:
        return self.snapshots.demand_resets.oldest_first()

    @property
    def display_message(self) -> Message | None:
        return self.display.message

    # Running

    def start(self) -> None:
        """Called once, when the rest of the meter stands."""
        self._started = True
        self._monitor.sample()

    def tick(self, utc: int, seconds: int) -> None:
        if self._cut:
            return
        self._monitor.sample(seconds)
        if utc % clock.MINUTE < seconds:
            self._schedule.catch_up()

    def power_changed(self, on: bool) -> None:
        if not on:
            self._monitor.lose_power()
            self._cut = self._model.utc, self._model.registers.outage_seconds
            self.announce(Alarm.POWER_FAILURE, EventCode.POWER_DOWN)
        elif self._cut:
            (start, dark_before), self._cut = self._cut, None
            end, profile = self._model.utc, self._model.profile
            self.log_event(EventCode.POWER_UP, events.POWER_FAILED)
            self.quality.outage(start, end, self._model.registers.outage_seconds - dark_before)
            self.outage_log.add(Outage(*(clock.local_time(profile, at) for at in (start, end))))
            self._schedule.catch_up()

    def clock_set(self, old: int, new: int) -> None:
        self.history.add(old, EventCode.CLOCK_SET_FROM, 0, alternate=False)
        self.history.add(new, EventCode.CLOCK_SET_TO, 0, alternate=False)
        if not self._cut:
            self._schedule.catch_up()

    # Tables

    def tables(
        self, others: Mapping[int, tuple[int, int]], contents: dimensions.Contents
    ) -> dict[int, Table]:
        """This part's tables, laid out for the meter's present profile.

        Some describe the logs of other parts too, given their dimensions and their `contents`.
        """
        profile, copies = self._model.profile, self.snapshots
        self._configure()

        def listed() -> dimensions.Listed:
            return dimensions.listed(profile, copies, self.outage_log.size, others)

        def unread() -> list[int]:
            return dimensions.unread_logs(profile, contents)

        sealed = profile.since(4, 10) or (profile.since(3, 70) and not profile.since(3, 80))
        most_events = events.MAX_ENTRIES if profile.has_bt21 else events.ENTRIES
        tables = {
            3: Table.live(lambda: self._bt03(bool(unread()))),
            24: Table(copies.bt24, Access.NOBODY if sealed else Access.ADVANCED),
            25: Table.live(copies.bt25),
            26: Table.live(copies.bt26),
            70: Table(events.dimensions(most_events)),
            71: Table(events.dimensions(events.ENTRIES)),
            74: Table.live(self.history.bt74),
            et(9): Table(self.quality.et09, Access.ADVANCED),
            et(31): Table.live(copies.et31),
            et(36): Table.live(lambda: dimensions.et36(listed(), unread())),
            et(41): Table.live(copies.et41),
            et(42): Table.live(lambda: dimensions.et42(profile, listed())),
            et(79): Table.live(self.history.et79),
            et(81): Table.live(lambda: self.outage_log.table(outages.ENTRY_SIZE, Outage.encode)),
        }
        for number, version in INTRODUCED.items():
            if not profile.since(*version):
                del tables[number]
                self._tables.defined.pop(number, None)  # left by a later firmware
        return tables

    def _configure(self) -> None:
        profile = self._model.profile
        for part in (self.history, self.snapshots, self.quality):
            part.configure(profile)
        size = outages.ENTRIES if profile.since(3, 70) else 0
        if size != self.outage_log.size:
            self.outage_log.reset(size)
        if self._started:
            self.announce(Alarm.INTERFACE_CHANGE, EventCode.INTERFACE_CHANGE, REPROGRAMMED)

    def _bt03(self, unread_logs: bool) -> bytes:
        """End Device Mode Status. Three alarms follow the logs, and the rest are latched."""
        following = {
            Alarm.EVENT_LOG_OVERFLOW: self.history.nearly_full,
            Alarm.EVENT_LOG_UNREAD: self.history.primary.unread,
            Alarm.LOG_ENTRY_AVAILABLE: unread_logs,
        }
        bits = [*self.alarms, *(bit for bit, on in following.items() if on)]
        return bit_set(bt03_size(self._model.profile), bits)

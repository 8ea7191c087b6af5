"""The meter's side of the logs: what it records as things happen, and the tables that show it."""

from typing import TYPE_CHECKING

from mepsim import clock
from mepsim.display import Display, Message
from mepsim.logs import dimensions, events, outages
from mepsim.logs.alarms import BT03_SIZE, Alarm, alarm_bit
from mepsim.logs.events import Event, EventCode, History
from mepsim.logs.outages import Outage
from mepsim.logs.quality import Quality
from mepsim.logs.ring import Ring
from mepsim.logs.schedule import Schedule
from mepsim.logs.snapshots import BY_PROCEDURE, SCHEDULED, Snapshot, Snapshots
from mepsim.logs.voltage import Monitor
from mepsim.protocol import Access, et
from mepsim.tables.fields import bit_set
from mepsim.tables.registry import Table

if TYPE_CHECKING:
    from mepsim.meter import Meter

__all__ = ["Alarm", "Event", "EventCode", "Logs", "Outage", "Snapshot"]

INTRODUCED = {et(79): (3, 70), et(81): (3, 70)}
SEASONS = 4
REPROGRAMMED = 1  # the argument of an interface change


class Logs:
    def __init__(self, meter: "Meter") -> None:
        seed = meter.household.seed
        self.alarms: set[int] = set()  # the latched bits of BT03
        self.history = History(seed)
        self.snapshots = Snapshots(meter.model)
        self.outage_log: Ring[Outage] = Ring(f"ET81 {seed}")
        self.quality = Quality()
        self.display = Display(meter)
        self._meter = meter
        self._monitor = Monitor(meter)
        self._schedule = Schedule(meter)
        self._cut: tuple[int, int] | None = None  # its start, and the dark seconds before it
        self._started = False

    # Making things happen

    def log_event(self, code: int, argument: int = 0, alternate: bool = False) -> None:
        if alternate and not self.history.alternate.size:
            raise ValueError(f"a {self._meter.profile.name} meter has no alternate event log")
        self.history.add(self._meter.model.utc, code, argument, alternate=alternate)

    def set_alarm(self, name_or_bit: str | int, on: bool = True) -> None:
        """Set or clear a bit of BT03, named as in `Alarm` or counted from the table's start."""
        (self.alarms.add if on else self.alarms.discard)(alarm_bit(name_or_bit))

    def announce(self, alarm: Alarm, code: EventCode, argument: int = 0) -> None:
        """Raise an alarm and log its event."""
        self.set_alarm(alarm)
        self.log_event(code, argument)

    def self_read(self) -> None:
        self.snapshots.self_reads.add(self.snapshots.take())
        self.announce(Alarm.SELF_READ, EventCode.SELF_READ)

    def one_time_read(self) -> None:
        ring = self.snapshots.one_time_reads
        ring.add(self.snapshots.take((ring.sequence + 1) % 2**16))

    def demand_reset(self, *, scheduled: bool = False) -> None:
        if not self._meter.profile.demands:
            raise ValueError(f"a {self._meter.profile.name} meter measures no demand")
        snapshot = self.snapshots.take(SCHEDULED if scheduled else BY_PROCEDURE)
        self.snapshots.demand_resets.add(snapshot)
        self._meter.model.registers.reset_demand()
        self.log_event(EventCode.DEMAND_RESET)

    def change_season(self) -> None:
        """Copy the registers to BT24, and start the next season."""
        registers = self._meter.model.registers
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
        meter = self._meter
        if phase not in meter.profile.phases:
            raise ValueError(f"a {meter.profile.name} meter has no phase {phase}")

        def force(to: float | None) -> None:
            meter.household.disturb(phase, to)
            if meter.powered:
                self._monitor.sample()

        force(volts)
        meter.timers.set(("voltage", phase), seconds, lambda: force(None))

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
        self._meter.on_tick.append(self._tick)
        self._meter.on_power.append(self._power)
        self._meter.on_clock_change.append(self._clock_set)
        self._monitor.sample()

    def _tick(self, utc: int, seconds: int) -> None:
        if self._cut:
            return
        self._monitor.sample(seconds)
        if utc % clock.MINUTE < seconds:
            self._schedule.catch_up()

    def _power(self, on: bool) -> None:
        meter = self._meter
        if not on:
            self._monitor.lose_power()
            self._cut = meter.model.utc, meter.model.registers.outage_seconds
            self.announce(Alarm.POWER_FAILURE, EventCode.POWER_DOWN)
        elif self._cut:
            (start, dark_before), self._cut = self._cut, None
            end, profile = meter.model.utc, meter.profile
            self.log_event(EventCode.POWER_UP, events.POWER_FAILED)
            self.quality.outage(start, end, meter.model.registers.outage_seconds - dark_before)
            self.outage_log.add(Outage(*(clock.local_time(profile, at) for at in (start, end))))
            self._schedule.catch_up()

    def _clock_set(self, old: int, new: int) -> None:
        self.history.add(old, EventCode.CLOCK_SET_FROM, 0, alternate=False)
        self.history.add(new, EventCode.CLOCK_SET_TO, 0, alternate=False)
        if not self._cut:
            self._schedule.catch_up()

    # Tables

    def tables(self) -> dict[int, Table]:
        """This part's tables, laid out for the meter's present profile."""
        meter, profile, copies = self._meter, self._meter.profile, self.snapshots
        self._configure()
        sealed = profile.since(4, 10) or (profile.since(3, 70) and not profile.since(3, 80))
        tables = {
            3: Table.live(self._bt03),
            24: Table(copies.bt24, Access.NOBODY if sealed else Access.ADVANCED),
            25: Table.live(copies.bt25),
            26: Table.live(copies.bt26),
            70: Table(events.dimensions(events.MAX_ENTRIES)),
            71: Table(events.dimensions(events.ENTRIES)),
            74: Table.live(self.history.bt74),
            et(9): Table(self.quality.et09, Access.ADVANCED),
            et(31): Table.live(copies.et31),
            et(36): Table.live(lambda: dimensions.et36(meter)),
            et(41): Table.live(copies.et41),
            et(42): Table.live(lambda: dimensions.et42(meter)),
            et(79): Table.live(self.history.et79),
            et(81): Table.live(lambda: self.outage_log.table(outages.ENTRY_SIZE, Outage.encode)),
        }
        for number, version in INTRODUCED.items():
            if not profile.since(*version):
                del tables[number]
                meter.tables.defined.pop(number, None)  # left by a later firmware
        return tables

    def _configure(self) -> None:
        profile = self._meter.profile
        for part in (self.history, self.snapshots, self.quality):
            part.configure(profile)
        size = outages.ENTRIES if profile.since(3, 70) else 0
        if size != self.outage_log.size:
            self.outage_log.reset(size)
        if self._started:
            self.announce(Alarm.INTERFACE_CHANGE, EventCode.INTERFACE_CHANGE, REPROGRAMMED)

    def _bt03(self) -> bytes:
        """End Device Mode Status. Three alarms follow the logs, and the rest are latched."""
        following = {
            Alarm.EVENT_LOG_OVERFLOW: self.history.nearly_full,
            Alarm.EVENT_LOG_UNREAD: self.history.primary.unread,
            Alarm.LOG_ENTRY_AVAILABLE: dimensions.unread_logs(self._meter),
        }
        return bit_set(BT03_SIZE, [*self.alarms, *(bit for bit, on in following.items() if on)])

"""What we tell the utility, and what we do with what it tells us."""

import hashlib
import os

from mep import MepError
from mep.peripheral import Peripheral
from mep.peripheral.registration import ACTIVE, REMOVED

from ..log import log
from ..schedule import Job
from ..state import message_text
from ..textfile import SettingsError
from . import inputs, record
from .ledger import Ledger

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..app import App

_TICK_MS = 200
_ALARM_SPACING_MS = 60_000  # between two posts of the same alarm
_SPARE_SAVES = 20  # that a flapping alarm must leave for billing reads and posts
_RETRY_MS = 10_000
_LONGEST_ROUND_MS = 600_000


def start(app: "App") -> "Uplink":
    uplink = Uplink(app)
    if app.settings["peripheral.deregister"]:
        app.supervisor.start("deregistration", uplink.leave)
        return uplink
    app.poller.busy = lambda: uplink.device.busy
    app.poller.chores += [Job(chore, period) for chore, period in uplink.device.chores]
    app.supervisor.start("peripheral", uplink.serve)
    app.supervisor.watch("the peripheral", lambda: uplink.device.rounds, _LONGEST_ROUND_MS)
    app.supervisor.start("inputs", uplink.keep_books)
    app.supervisor.start("posts", uplink.send_records)
    app.supervisor.start("alarms", uplink.send_alarms)
    return uplink


def _unique_id() -> bytes:
    """The board's own, or on a PC one that follows from its machine ID without giving that away."""
    try:
        from machine import unique_id

        return bytes(unique_id())
    except ImportError:
        pass
    try:
        with open("/etc/machine-id", "rb") as file:
            seed = file.read().strip()
    except OSError:
        seed = b""
    return hashlib.sha256(b"osgp-mep" + (seed or os.urandom(16))).digest()[:8]


class Uplink:
    def __init__(self, app: "App") -> None:
        settings = app.settings
        self.app = app
        self.clock = app.clock
        self.ledger = Ledger(app.store, app.clock)
        data = self.ledger.data
        budget = app.meter.write_budget
        budget.left = min(budget.left, data["meter_writes_left"])
        data["unique_id"] = data["unique_id"] or _unique_id().hex()

        self._started = self.clock.now()
        self._pins = [str(pin) for pin in settings["inputs.pulses"]]
        self._counts_at_start = [data["counts"].get(pin, 0) for pin in self._pins]
        try:
            self._pulses = inputs.contacts(
                settings["inputs.pulses"], settings["inputs.debounce_ms"]
            )
            self._alarms = inputs.contacts(
                settings["inputs.alarms"], settings["inputs.debounce_ms"]
            )
        except (ImportError, ValueError):
            raise SettingsError("inputs names a GPIO that this machine does not have")
        self._alarm_closings = [0] * len(self._alarms)

        hours = settings["peripheral.reregister_hours"]
        self.device = Peripheral(
            app.meter,
            self,
            settings["peripheral.manufacturer_id"],
            bytes.fromhex(data["unique_id"]),
            reregister_ms=hours and hours * 3_600_000,
            report=self._report,
        )
        if app.register_again or settings["peripheral.ask_again"] != data["asked_again"]:
            self.device.register_again()

    # The peripheral's handlers

    async def billing_read(self) -> "tuple[bytes, int]":
        data = self._record()
        # After a power cut we must not report less than we have reported before.
        if not self.ledger.save(urgent=True) and self._pulses:
            raise OSError("the counts cannot be saved now")
        return data, self._active_alarms()

    async def downlink(self, data: bytes) -> None:
        self.app.state.set_message(message_text(data))

    data_written = downlink

    async def han(self, active: bool) -> None:
        self.app.state.set_han(active)

    async def update_started(self) -> None:
        from ..updates import download

        await download.start(self.app)

    async def update_packet(self, number: int, data: bytes) -> None:
        from ..updates import download

        download.keep(self.app, number, data)

    async def update_switchover(self) -> "bool | None":
        from ..updates import download

        return await download.switch_over(self.app)

    # Tasks

    async def serve(self) -> None:
        await self.app.state.changed(0)  # the poller brings the line up
        await self.device.run(chores=False)

    async def leave(self) -> None:
        await self.app.state.changed(0)
        while True:
            try:
                await self.device.deregister()
                return self._report(self.device.status)
            except MepError:
                await self.clock.sleep(_RETRY_MS)

    async def keep_books(self) -> None:
        period = self.app.settings["peripheral.post_minutes"] * 60_000
        due = self.clock.now() + period
        data = self.ledger.data
        while True:
            await self.clock.sleep(_TICK_MS)
            raised = self._raised_alarms()
            urgent = bool(raised & ~data["alarms"])
            data["alarms"] |= raised
            if period and self.clock.now() >= due:
                due = self.clock.now() + period
                self.ledger.queue(self._record())
                urgent = True
            self._update()
            self.ledger.save(urgent, _SPARE_SAVES)

    async def send_records(self) -> None:
        data = self.ledger.data
        while True:
            await self.clock.sleep(5 * _TICK_MS)
            if data["unsent"] and self.ledger.save(urgent=True):
                oldest = data["unsent"][0]
                await self.device.post(bytes.fromhex(oldest))
                data["unsent"] = [text for text in data["unsent"] if text != oldest]
                self.ledger.save(urgent=True)

    async def send_alarms(self) -> None:
        data = self.ledger.data
        data["alarms"] |= self._active_alarms()
        recent = recent_until = 0
        while True:
            await self.clock.sleep(_TICK_MS)
            if self.clock.now() >= recent_until:
                recent = 0
            alarms = data["alarms"]
            if alarms & ~recent:
                await self.device.post_alarms(alarms)
                data["alarms"] &= ~alarms
                self.ledger.save(urgent=True, spare=_SPARE_SAVES)
                recent, recent_until = recent | alarms, self.clock.now() + _ALARM_SPACING_MS

    def close(self) -> None:
        """Lose nothing when we are stopped in good order."""
        self._update()
        self.ledger.save(urgent=True)

    def _update(self) -> None:
        data = self.ledger.data
        for pin, start, contact in zip(self._pins, self._counts_at_start, self._pulses):
            data["counts"][pin] = start + contact.read()[1]
        data["meter_writes_left"] = self.app.meter.write_budget.left

    def _record(self) -> bytes:
        self._update()
        if self._pulses:
            kind, values = record.PULSES, [self.ledger.data["counts"][pin] for pin in self._pins]
        else:
            counters = self.app.meter.link.counters
            kind, values = record.HEALTH, [(self.clock.now() - self._started) // 1000]
            values += [counters[name] for name in record.HEALTH_COUNTERS]
        serial, time = self.ledger.next_serial(), self.app.state.time()
        return record.encode(kind, serial, time, self._active_alarms(), values)

    def _active_alarms(self) -> int:
        return sum([contact.read()[0] << bit for bit, contact in enumerate(self._alarms)])

    def _raised_alarms(self) -> int:
        """The alarms whose contact has closed since the last call, however briefly."""
        before, self._alarm_closings = self._alarm_closings, [c.read()[1] for c in self._alarms]
        return sum(
            [(a != b) << bit for bit, (a, b) in enumerate(zip(before, self._alarm_closings))]
        )

    def _report(self, text: str) -> None:
        status = self.device.status
        if text == REMOVED:
            text += "; staying away. Agree it with them, then raise peripheral.ask_again"
            text += " or start with --register-again"
        elif status == ACTIVE:
            self.ledger.data["asked_again"] = self.app.settings["peripheral.ask_again"]
            self._update()
            self.ledger.save(urgent=True)
        log(text)

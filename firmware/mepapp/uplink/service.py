"""What we tell the utility, and what we do with what it tells us."""

import hashlib
import os

from mep.client import Client
from mep.errors import MepError
from mep.meter import Meter
from mep.peripheral import Peripheral
from mep.peripheral.registration import ACTIVE, REMOVED
from mepapp.metering.schedule import Job
from mepapp.platform import SettingsError, log

from . import record
from .ledger import Ledger

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from mep.channel import Channel
    from mepapp.metering.poller import Poller
    from mepapp.metering.state import State
    from mepapp.owner.updates import Updates
    from mepapp.platform.contacts import Contact
    from mepapp.platform.storage import Store
    from mepapp.platform.supervisor import Supervisor
    from mepapp.settings.parts import RegistrationSettings

_TICK_MS = 200
_ALARM_SPACING_MS = 60_000  # between two posts of the same alarm
_SPARE_SAVES = 20  # that a flapping alarm must leave for billing reads and posts
_RETRY_MS = 10_000
_LONGEST_ROUND_MS = 600_000


def message_text(data: bytes) -> str:
    """Downlink data as one line of text: UTF-8 if it is that, else Latin-1."""
    data = data.rstrip(b"\0")
    try:
        text = data.decode()
    except UnicodeError:
        text = "".join([chr(byte) for byte in data])
    return "".join([" " if c < " " or "\x7f" <= c < "\xa0" else c for c in text]).strip()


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


def _contacts(pins: "list[int]", debounce_ms: int) -> "list[Contact]":
    if not pins:
        return []
    from mepapp.platform.contacts import contacts

    return contacts(pins, debounce_ms)


class Uplink:
    """`updates` gives what takes an update in, which only a board has."""

    def __init__(
        self,
        settings: "RegistrationSettings",
        channel: "Channel",
        state: "State",
        store: "Store",
        updates: "Callable[[], Updates] | None",
    ) -> None:
        self.clock = state.clock
        self.meter = Meter(Client(channel))
        self.ledger = Ledger(store, self.clock)
        self._settings = settings
        self._state = state
        self._updates = updates
        data = self.ledger.data
        budget = self.meter.write_budget
        budget.left = min(budget.left, data["meter_writes_left"])
        data["unique_id"] = data["unique_id"] or _unique_id().hex()

        self._started = self.clock.now()
        self._pins = [str(pin) for pin in settings["pulses"]]
        self._counts_at_start = [data["counts"].get(pin, 0) for pin in self._pins]
        try:
            self._pulses = _contacts(settings["pulses"], settings["debounce_ms"])
            self._alarms = _contacts(settings["alarms"], settings["debounce_ms"])
        except (ImportError, ValueError):
            raise SettingsError("inputs names a GPIO that this machine does not have")
        self._alarm_closings = [0] * len(self._alarms)

        hours = settings["reregister_hours"]
        self.device = Peripheral(
            self.meter,
            self,
            settings["manufacturer_id"],
            bytes.fromhex(data["unique_id"]),
            reregister_ms=hours and hours * 3_600_000,
            report=self._report,
        )
        if settings.get("again") or settings["ask_again"] != data["asked_again"]:
            self.device.register_again()

    def start(self, supervisor: "Supervisor", poller: "Poller") -> None:
        if self._settings["deregister"]:
            supervisor.start("deregistration", self.leave)
            return
        poller.busy = lambda: self.device.busy
        poller.schedule.awaits_alerts = True
        poller.chores += [Job(chore, period) for chore, period in self.device.chores]
        supervisor.start("peripheral", self.serve)
        supervisor.watch("the peripheral", self.device, _LONGEST_ROUND_MS)
        supervisor.start("inputs", self.watch_inputs)
        supervisor.start("posts", self.send_records)
        supervisor.start("alarms", self.send_alarms)

    # The peripheral's handlers

    async def billing_read(self) -> "tuple[bytes, int]":
        data = self._record()
        # After a power cut we must not report less than we have reported before.
        if not self.ledger.save(urgent=True) and self._pulses:
            raise OSError("the counts cannot be saved now")
        return data, self._active_alarms()

    async def downlink(self, data: bytes) -> None:
        self._state.set_message(message_text(data))

    data_written = downlink

    async def han(self, active: bool) -> None:
        if (
            not active
        ):  # this news can come late, so only the poller's own read shows readings again
            self._state.set_han(False)

    async def update_started(self) -> None:
        download, updates = self._download()
        await download.start(updates)

    async def update_packet(self, number: int, data: bytes) -> None:
        download, updates = self._download()
        download.keep(updates, number, data)

    async def update_switchover(self) -> "bool | None":
        download, updates = self._download()
        runs: bool | None = await download.switch_over(updates)
        return runs

    def _download(self) -> "tuple[Any, Updates]":
        from mepapp.owner.updates import UpdateError, download

        if not self._updates:
            raise UpdateError("only a board takes updates")
        return download, self._updates()

    # Tasks

    async def serve(self) -> None:
        await self._state.changed(0)  # the poller brings the line up
        await self.device.run(chores=False)

    async def leave(self) -> None:
        await self._state.changed(0)
        while True:
            try:
                await self.device.deregister()
                return self._report(self.device.status)
            except MepError:
                await self.clock.sleep(_RETRY_MS)

    async def watch_inputs(self) -> None:
        period = self._settings["post_minutes"] * 60_000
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
        data["meter_writes_left"] = self.meter.write_budget.left

    def _record(self) -> bytes:
        self._update()
        if self._pulses:
            kind, values = record.PULSES, [self.ledger.data["counts"][pin] for pin in self._pins]
        else:
            counters = self.meter.link.counters
            kind, values = record.HEALTH, [(self.clock.now() - self._started) // 1000]
            values += [counters[name] for name in record.HEALTH_COUNTERS]
        serial, time = self.ledger.next_serial(), self._state.time()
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
            self.ledger.data["asked_again"] = self._settings["ask_again"]
            self._update()
            self.ledger.save(urgent=True)
        log(text)

"""ET15: the ring of on-demand requests that both ports and the M-Bus devices share."""

import struct
from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum

from mepsim.peripheral.devices import Devices
from mepsim.peripheral.ports import Ports
from mepsim.protocol import Alert
from mepsim.tables.ports import MULTICAST_SIZE, QUEUE_ENTRY_SIZE, QUEUE_SIZE, WRITE_ENTRY_SIZE
from mepsim.timeline import Timeline

MBUS_HANDLES = range(1, 1000)


class RequestType(IntEnum):
    APPLICATION_RESET = 1
    BILLING_READ = 2
    STATUS_READ = 3
    WRITE = 4
    TIME_SYNC = 5
    MULTICAST = 6
    DOWNLOAD_START = 7
    DOWNLOAD_PACKET = 8
    DOWNLOAD_SWITCHOVER = 9


class Status(IntEnum):
    """An entry's result."""

    PENDING = 0
    SUCCESS = 1
    NO_RESPONSE = 2
    FAILED = 3


MULTICAST_TYPES = (RequestType.MULTICAST, RequestType.DOWNLOAD_PACKET)


def data_limit(request_type: int) -> int:
    return (MULTICAST_SIZE if request_type in MULTICAST_TYPES else WRITE_ENTRY_SIZE) - 1


@dataclass(eq=False)
class Ticket:
    """An entry of the queue. It stays true after its slot has been used again."""

    transaction: int
    port: int
    handle: int
    type: int
    data: bytes
    asked_at: float
    result: Status = Status.PENDING
    finished_at: float | None = None
    completions: int = 0  # by EP39
    to_group: bool = False  # whether `handle` is a mask of M-Bus groups

    @property
    def for_mbus(self) -> bool:
        return self.to_group or self.handle in MBUS_HANDLES

    def is_for(self, handle: int) -> bool:
        return self.handle == handle and not self.to_group


class Queue:
    """`on_mbus_head` is called, perhaps again and again, with a first entry that is for M-Bus."""

    def __init__(self, timeline: Timeline, ports: Ports, devices: Devices) -> None:
        self._timeline = timeline
        self._ports = ports
        self._devices = devices
        self._slots: list[Ticket | None] = [None] * QUEUE_SIZE
        self._read = self._written = 0  # counts, of which the pointers are the remainders
        self._multicast = b""
        self.on_finish: list[Callable[[Ticket], None]] = []
        self.on_mbus_head: list[Callable[[Ticket], None]] = []
        self.flags_head_only = False

    @property
    def full(self) -> bool:
        return self._written - self._read == QUEUE_SIZE

    @property
    def next_index(self) -> int:
        return self._written % QUEUE_SIZE

    @property
    def pending(self) -> list[Ticket]:
        """Oldest first. Only the first can be completed."""
        slots = (self._slots[count % QUEUE_SIZE] for count in range(self._read, self._written))
        return [ticket for ticket in slots if ticket and ticket.result == Status.PENDING]

    def head_for(self, handle: int) -> Ticket | None:
        """The oldest entry, if it is this device's."""
        return next((ticket for ticket in self.pending[:1] if ticket.is_for(handle)), None)

    def add(self, ticket: Ticket) -> None:
        """Queue a request. The caller has checked that there is room."""
        self._slots[self.next_index] = ticket
        self._written += 1
        if ticket.type in MULTICAST_TYPES:
            self._multicast = ticket.data
        self.settle()
        if ticket.for_mbus:
            return
        device = self._devices.with_handle(ticket.handle)
        if device and ticket.type == RequestType.BILLING_READ:
            self._devices.note_read_attempt(device)
        timeout = self._ports.settings(device.port if device else ticket.port).on_demand_timeout
        self._timeline.timers.set(ticket, timeout, lambda: self.finish(ticket, Status.NO_RESPONSE))

    def finish(self, ticket: Ticket, result: Status) -> None:
        ticket.result, ticket.finished_at = result, self._timeline.now
        self._timeline.timers.cancel(ticket)
        self._timeline.timers.cancel(("m-bus", ticket))
        self.settle()
        for callback in tuple(self.on_finish):
            callback(ticket)

    def abandon(self, handle: int) -> None:
        for ticket in self.pending:
            if ticket.is_for(handle) and ticket.result == Status.PENDING:
                self.finish(ticket, Status.FAILED)

    def settle(self) -> None:
        """Move the read pointer to the oldest pending entry, and tell whoever must act."""
        pending = self.pending
        head = pending[0] if pending else None
        while self._read < self._written and self._slots[self._read % QUEUE_SIZE] is not head:
            self._read += 1
        flagged = pending[:1] if self.flags_head_only else pending
        for port, device in self._devices.by_port.items():
            self._ports.sessions[port].raised &= ~int(Alert.ON_DEMAND)
            if any(ticket.is_for(device.handle) for ticket in flagged):
                self._ports.sessions[port].raised |= int(Alert.ON_DEMAND)
        if head and head.for_mbus:
            for callback in self.on_mbus_head:
                callback(head)

    def et15(self) -> bytes:
        """MEP/M-Bus On-demand Requests."""
        pointers = bytes([self._read % QUEUE_SIZE << 4 | self._written % QUEUE_SIZE])
        entries = messages = b""
        for ticket in self._slots:
            if ticket is None:
                entries += bytes(QUEUE_ENTRY_SIZE)
            else:
                fields = ticket.transaction, ticket.handle, ticket.type, ticket.result
                entries += struct.pack("<HHBB", *fields)
            data = ticket.data if ticket and ticket.type not in MULTICAST_TYPES else b""
            messages += _counted(data, WRITE_ENTRY_SIZE)
        return pointers + entries + messages + _counted(self._multicast, MULTICAST_SIZE)


def _counted(data: bytes, size: int) -> bytes:
    return (bytes([len(data)]) + data).ljust(size, b"\0")

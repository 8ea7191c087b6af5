"""On-demand requests to M-Bus devices: EP19 posts them, and the meter carries them out."""

import struct
from collections.abc import Callable, Mapping

from mepsim.mbus import data_types
from mepsim.mbus.slot import Slot
from mepsim.peripheral.devices import Devices
from mepsim.peripheral.on_demand import Queue, RequestType, Status, Ticket, data_limit
from mepsim.peripheral.procedures import Call, Outcome
from mepsim.power import Power
from mepsim.tables.ports import MBUS_DEVICES
from mepsim.timers import Timers

PARAMETERS = struct.Struct("<HHB")  # transaction number, addressee, request type
WRITE_BY_INDEX = 10
WITH_DATA = (RequestType.WRITE, RequestType.MULTICAST, WRITE_BY_INDEX)
ACCEPTED = (*range(1, 7), RequestType.DOWNLOAD_SWITCHOVER, WRITE_BY_INDEX)
EVERY_GROUP = 0xFFFF
MULTICAST_HEADER_SIZE = 2  # the C and CI fields
ANSWER_SECONDS, GIVE_UP_SECONDS = 1.5, 5.0  # both from reaching the head of the queue
COMMAND_MATCHED = 64 + 43  # an extended event


class Requests:
    def __init__(
        self,
        timers: Timers,
        power: Power,
        clients: Devices,
        queue: Queue,
        slots: Mapping[int, Slot],
        et57: bytearray,
        log_event: Callable[[int, int], None],
    ) -> None:
        self._timers = timers
        self._power = power
        self._clients = clients
        self._queue = queue
        self._slots = slots
        self._et57 = et57
        self._log_event = log_event

    # Posting

    def ep19(self, call: Call) -> Outcome:
        """Post On-demand M-Bus Request."""
        if len(call.parameters) < PARAMETERS.size:
            return Outcome.INVALID_PARAMETER
        transaction, handle, kind = PARAMETERS.unpack_from(call.parameters)
        data = _data(kind, call.parameters[PARAMETERS.size :])
        if kind not in ACCEPTED or data is None:
            return Outcome.INVALID_PARAMETER
        if kind == WRITE_BY_INDEX:
            handle, kind = self._handle_at(handle), RequestType.WRITE
        ticket = Ticket(transaction, call.port, handle, kind, data, call.time)
        ticket.to_group = kind == RequestType.MULTICAST
        client = None if ticket.to_group else self._clients.with_handle(handle)
        if client is None and not self._addressed(ticket):
            return Outcome.CONFLICT
        if self._queue.full:
            return Outcome.LIST_FULL
        call.response = bytes([self._queue.next_index])
        self._queue.add(ticket)
        return Outcome.COMPLETED

    def _handle_at(self, mask: int) -> int:
        """The handle at the lowest index in the mask, or 0 if no device is there."""
        index = (mask & -mask).bit_length() - 1
        if index in self._slots:
            return self._slots[index].device.handle
        device = self._clients.by_port.get(index - MBUS_DEVICES + 1)
        return device.handle if device else 0

    def _addressed(self, ticket: Ticket) -> list[Slot]:
        slots, mask = self._slots.values(), ticket.handle
        if ticket.to_group:
            return [slot for slot in slots if mask == EVERY_GROUP or mask & slot.config.groups]
        return [slot for slot in slots if slot.device.handle == ticket.handle]

    # Carrying out

    def begin(self, ticket: Ticket) -> None:
        """Start on the request that heads the queue, unless it is under way."""
        if ("m-bus", ticket) in self._timers:
            return
        silent = not ticket.to_group and any(slot.device.silent for slot in self._addressed(ticket))

        def end() -> None:
            if self._power.on:  # otherwise it begins again at power-up
                self._queue.finish(ticket, self._carry_out(ticket))

        self._timers.set(("m-bus", ticket), GIVE_UP_SECONDS if silent else ANSWER_SECONDS, end)

    def _carry_out(self, ticket: Ticket) -> Status:
        results = [self._serve(slot, ticket) for slot in self._addressed(ticket)]
        return results[0] if results and not ticket.to_group else Status.SUCCESS

    def _serve(self, slot: Slot, ticket: Ticket) -> Status:
        match ticket.type:
            case RequestType.BILLING_READ:
                answered = slot.on_demand_read()
            case RequestType.STATUS_READ:
                answered = slot.status_read()
            case RequestType.TIME_SYNC:
                answered = slot.reach()
            case RequestType.APPLICATION_RESET:
                if answered := slot.reach():
                    slot.device.reset()
            case RequestType.WRITE:
                self._monitor(slot, ticket.data)
                if answered := slot.reach():
                    slot.device.write(ticket.data)
            case RequestType.MULTICAST:
                if answered := slot.reach():
                    slot.device.write(ticket.data[MULTICAST_HEADER_SIZE:])
            case _:
                return Status.FAILED
        return Status.SUCCESS if answered else Status.NO_RESPONSE

    def _monitor(self, slot: Slot, data: bytes) -> None:
        if value := data_types.find(bytes(self._et57), slot.config.command_type, data):
            self._log_event(COMMAND_MATCHED, slot.device.slot << 13 | value[0])


def _data(kind: int, counted: bytes) -> bytes | None:
    """The data that a request of this type brings, or None if its length is wrong."""
    if kind not in WITH_DATA:
        return b""
    if not counted or counted[0] > min(data_limit(kind), len(counted) - 1):
        return None
    return counted[1 : 1 + counted[0]]

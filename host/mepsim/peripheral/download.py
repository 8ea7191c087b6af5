"""A firmware download to a MEP device: ET15's request types 7, 8 and 9, one after the other."""

from collections import deque
from collections.abc import Callable
from random import Random

from mepsim.peripheral.on_demand import Queue, RequestType, Status, Ticket
from mepsim.power import Power
from mepsim.timers import Timers

PACKET_SIZE = 54  # the guide's 56 bytes, less the packet's number
MOST_TRIES = 8
BUSY_S = 1  # before another try at a full queue


def packets_of(image: bytes, lose: float, repeat: float, seed: int) -> list[bytes]:
    """The numbered packets in the order of their arrival. The last is padded with 0xFF."""
    draw = Random(f"download {seed}")
    first: list[bytes] = []
    late: list[bytes] = []
    for number in range(-(-len(image) // PACKET_SIZE)):
        code = image[number * PACKET_SIZE : (number + 1) * PACKET_SIZE]
        packet = number.to_bytes(2, "little") + code.ljust(PACKET_SIZE, b"\xff")
        (late if draw.random() < lose else first).extend([packet] * (1 + (draw.random() < repeat)))
    return first + late


class Download:
    """`result` is pending until the device answers the switchover, or a request keeps failing.

    A request that gets no response is made again. `request` queues one for the device, which
    must be `present`.
    """

    def __init__(
        self,
        packets: list[bytes],
        timers: Timers,
        power: Power,
        queue: Queue,
        request: Callable[[int, bytes], Ticket],
        present: Callable[[], bool],
    ) -> None:
        self.result = Status.PENDING
        self.packets = len(set(packets))
        self.requests = deque(
            [
                (RequestType.DOWNLOAD_START, b""),
                *((RequestType.DOWNLOAD_PACKET, packet) for packet in packets),
                (RequestType.DOWNLOAD_SWITCHOVER, b""),
            ]
        )
        self._timers = timers
        self._power = power
        self._queue = queue
        self._request = request
        self._present = present
        self._ticket: Ticket | None = None
        self._tries = 0
        self._queue.on_finish.append(self._finished)
        self._ask()

    def _ask(self) -> None:
        if not self._present():
            self._end(Status.FAILED)
        elif self._queue.full or not self._power.on:
            self._timers.set(self, BUSY_S, self._ask)
        else:
            self._tries += 1
            self._ticket = self._request(*self.requests[0])

    def _finished(self, ticket: Ticket) -> None:
        if ticket is not self._ticket:
            return
        if ticket.result == Status.SUCCESS:
            self.requests.popleft()
            self._tries = 0
        again = ticket.result == Status.NO_RESPONSE and self._tries < MOST_TRIES
        if self.requests and (again or ticket.result == Status.SUCCESS):
            self._ask()
        else:
            self._end(ticket.result)

    def _end(self, result: Status) -> None:
        self.result = result
        self._queue.on_finish.remove(self._finished)

"""A firmware download to a MEP device: ET15's request types 7, 8 and 9, one after the other."""

from collections import deque
from random import Random
from typing import TYPE_CHECKING

from mepsim.peripheral.on_demand import RequestType, Status, Ticket

if TYPE_CHECKING:
    from mepsim.meter import Meter

PACKET_SIZE = 54  # the guide's 56 bytes, less the packet's number
MOST_TRIES = 8
BUSY_S = 1  # before another try at a full queue


class Download:
    """`result` is pending until the device answers the switchover, or a request keeps failing.

    A request that gets no response is made again. The last packet is padded with 0xFF.
    """

    def __init__(
        self, meter: "Meter", port: int, image: bytes, lose: float, repeat: float, seed: int
    ) -> None:
        self.result = Status.PENDING
        self.packets = -(-len(image) // PACKET_SIZE)
        self._meter = meter
        self._port = port
        self._ticket: Ticket | None = None
        self._tries = 0

        draw = Random(f"download {seed}")
        first: list[bytes] = []
        late: list[bytes] = []
        for number in range(self.packets):
            code = image[number * PACKET_SIZE : (number + 1) * PACKET_SIZE]
            packet = number.to_bytes(2, "little") + code.ljust(PACKET_SIZE, b"\xff")
            (late if draw.random() < lose else first).extend(
                [packet] * (1 + (draw.random() < repeat))
            )
        self.requests = deque(
            [
                (RequestType.DOWNLOAD_START, b""),
                *((RequestType.DOWNLOAD_PACKET, packet) for packet in first + late),
                (RequestType.DOWNLOAD_SWITCHOVER, b""),
            ]
        )
        meter.queue.on_finish.append(self._finished)
        self._ask()

    def _ask(self) -> None:
        meter = self._meter
        if meter.head_end.device(self._port) is None:
            self._end(Status.FAILED)
        elif meter.queue.full or not meter.powered:
            meter.timers.set(self, BUSY_S, self._ask)
        else:
            self._tries += 1
            self._ticket = meter.head_end.request(*self.requests[0], port=self._port)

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
        self._meter.queue.on_finish.remove(self._finished)

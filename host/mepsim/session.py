"""What the meter remembers about each MEP port."""

from dataclasses import dataclass

from mepsim.protocol import BAUD_RATES

SEQUENCE_MODULUS = 1 << 32
SEQUENCE_WINDOW = 8  # a request may be this far past the last one accepted
IDT_SEQUENCE_JUMP = 25


@dataclass
class Session:
    port: int
    sequence: int  # the lowest acceptable number, and the one that 0x0C reports
    alerts: int = 0  # flags forced from the bench, which alert whatever ET50 says
    raised: int = 0  # flags that the meter has set itself
    encrypted: bool | None = None  # whether the last digest frame used RC4; None before the first
    baud_code: int = 0  # of the rate in force, once any reply under way has gone
    keeps_baud: bool = True  # whether that rate outlasts a power cut

    @property
    def baud(self) -> int:
        return BAUD_RATES[self.baud_code]

    def accept(self, sequence: int) -> bool:
        """Use up a sequence number, if it lies in the window."""
        ahead = (sequence - self.sequence) % SEQUENCE_MODULUS
        if ahead >= SEQUENCE_WINDOW:
            return False
        self.jump(ahead + 1)
        return True

    def jump(self, steps: int) -> None:
        self.sequence = (self.sequence + steps) % SEQUENCE_MODULUS

"""Limits on writes that wear out non-volatile memory."""

from .errors import WearLimit
from .runtime import Clock
from .tables.devices import ET52

_DAY_MS = 86_400_000
_FIRST_WITHOUT_WEAR = (3, 40)
# Together no more than the guide's 100 in any 24 hours.
WRITES_IN_A_BURST = 20
WRITES_A_DAY = 80


class Budget:
    """Allows `burst` writes at once, and earns `per_day` back evenly.

    Keep `left` across restarts, so that restarting earns nothing.
    """

    def __init__(self, clock: Clock, burst: int, per_day: int) -> None:
        self.left = burst
        self._clock = clock
        self._burst = burst
        self._interval_ms = _DAY_MS // per_day
        self._earned_at = clock.now()

    def wait_ms(self, writes: int = 1) -> int:
        """How long until that many writes are allowed."""
        now = self._clock.now()
        earned = (now - self._earned_at) // self._interval_ms
        self.left = min(self.left + earned, self._burst)
        self._earned_at = (
            now if self.left == self._burst else self._earned_at + earned * self._interval_ms
        )
        return max((writes - self.left) * self._interval_ms - (now - self._earned_at), 0)

    def spend(self, writes: int = 1) -> None:
        wait = self.wait_ms(writes)
        if wait:
            raise WearLimit(wait)
        self.left -= writes


def wears(table: int, firmware: "tuple[int, ...]") -> bool:
    """Whether writing this table counts. A meter that does not tell its firmware counts as old."""
    return table == ET52 or firmware < _FIRST_WITHOUT_WEAR

"""Recent power, for plots, in fixed memory."""

from array import array

SLOTS = 120
STEP_MS = 5000
_NO_DATA = -(1 << 30)  # the lowest small integer on a board


class Recent:
    """The mean net power of each of the last steps. Import is positive."""

    def __init__(self) -> None:
        self._ring = array("i", [_NO_DATA] * SLOTS)
        self._step = 0
        self._sum = self._samples = 0

    def add(self, now: int, watts: int) -> None:
        self._advance(now)
        self._sum += watts
        self._samples += 1
        mean = (self._sum + self._samples // 2) // self._samples
        self._ring[self._step % SLOTS] = max(min(mean, -_NO_DATA - 1), _NO_DATA + 1)

    def values(self, now: int) -> "list[int | None]":
        """Oldest first, and None where there was no reading."""
        self._advance(now)
        ordered = (self._ring[(self._step + 1 + n) % SLOTS] for n in range(SLOTS))
        return [None if watts == _NO_DATA else watts for watts in ordered]

    def _advance(self, now: int) -> None:
        step = now // STEP_MS
        if step != self._step:
            for skipped in range(min(step - self._step, SLOTS)):
                self._ring[(step - skipped) % SLOTS] = _NO_DATA
            self._step, self._sum, self._samples = step, 0, 0

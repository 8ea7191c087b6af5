"""Averages over periods that follow the clock, such as each quarter of an hour."""

LONGEST_GAP_S = 20  # a longer wait for a reading is time that we know nothing about


class Mean:
    """Weighted by time. A period counts only if we saw nine tenths of it."""

    def __init__(self, period_s: int) -> None:
        self.period_s = period_s
        self._at = self._value = 0
        self._sum = self._seen_s = 0

    def add(self, time: int, value: int) -> "int | None":
        """Returns the mean of the period that has just ended, if one has."""
        last, self._at = self._at, time
        held, self._value = self._value, value
        if -LONGEST_GAP_S <= time - last < 0:  # the clock was corrected
            self._at = last
            return None
        unbroken = 0 <= time - last <= LONGEST_GAP_S
        start = time - time % self.period_s
        ended = None
        if not start <= last < start + self.period_s:
            if unbroken:
                self._hold(held, start - last)
                ended = self._mean(self.period_s)
            self._sum = self._seen_s = 0
            last = start
        if unbroken:
            self._hold(held, time - last)
        return ended

    def so_far(self) -> "int | None":
        elapsed = self._at % self.period_s
        return self._mean(elapsed) if elapsed else self._value

    def _hold(self, value: int, seconds: int) -> None:
        self._sum += value * seconds
        self._seen_s += seconds

    def _mean(self, of_s: int) -> "int | None":
        if 10 * self._seen_s < 9 * of_s:
            return None
        return (self._sum + self._seen_s // 2) // self._seen_s

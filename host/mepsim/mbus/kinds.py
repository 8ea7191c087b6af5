"""The kinds of M-Bus device, and how much each measures as the day goes by."""

from itertools import accumulate
from typing import NamedTuple

from mepsim.clock import DAY, HOUR

# Each UTC hour's share of a day's use
SHARES = (2, 2, 2, 3, 6, 8, 7, 4, 3, 3, 4, 4, 3, 3, 4, 5, 7, 8, 7, 5, 4, 2, 2, 2)
SHARES_BEFORE = (0, *accumulate(SHARES))
WHOLE_DAY = SHARES_BEFORE[-1] * HOUR


class Kind(NamedTuple):
    medium: int
    litres: int  # on the register at the start
    litres_a_day: int
    wh_a_litre: int = 0


KINDS = {
    "gas": Kind(0x03, 4_821_337, 3_100),
    "water": Kind(0x07, 612_450, 340),
    "heat": Kind(0x04, 1_530_200, 1_500, wh_a_litre=35),  # water that cools by 30 K
}


def litres_until(kind: Kind, second: int) -> int:
    """All that would have flowed since 1970."""
    days, rest = divmod(second, DAY)
    hour, rest = divmod(rest, HOUR)
    shares = days * WHOLE_DAY + SHARES_BEFORE[hour] * HOUR + SHARES[hour] * rest
    return kind.litres_a_day * shares // WHOLE_DAY

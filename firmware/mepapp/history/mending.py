"""The steps for the seldom: gaps in the load profile, and a clock that was set back."""

from mep.decoding import decode_time

from .series import DAY_MINUTES, QUARTER, days_and_quarters
from .storing import decode, put

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from mepapp.metering.state import State

    from .series import Mark

    Work = dict[str, Any]

_SLICE = 48  # records that are written at once
_LONGEST_REPEAT = 144_000  # minutes
_A_TURN = ((),)  # as a step's reads


def gap(work: "Work", state: "State", replies: "list[bytes]", block: int, ends: range) -> None:
    """A long power cut leaves one. If the registers are the same on both sides, they stood so."""
    marks = decode(work, state, replies, block, (ends.stop, ends.start - ends.step))
    if marks and marks[0][1:] == marks[1][1:]:
        standstill(work, state, None, ends, marks[0])


def standstill(work: "Work", state: "State", _: object, ends: range, mark: "Mark") -> None:
    put(work, state, ends[:_SLICE], [mark] * _SLICE)
    if len(ends) > _SLICE:
        work["steps"].append(("mending.standstill", _A_TURN, ends[_SLICE:], mark))


def repeat(work: "Work", state: "State", replies: "list[bytes]", block: int, span: range) -> None:
    if decode(work, state, replies, block, span[-1:]):
        void(work, state, None, span[0], span[-1])


def future(work: "Work", state: "State", replies: "list[bytes]", latest: int) -> None:
    """The meter's last interval ends after now, so its clock has been set back since."""
    now = decode_time(replies[0], []).get("time", 0) // 60
    if 0 < now < latest:
        void(work, state, None, now, min(latest, now + DAY_MINUTES))


def nothing(work: "Work", state: "State", _: object, which: int, numbers: range) -> None:
    """Mark these days (0) or quarters (1) as having no value, whatever the meter logs for them."""
    series = days_and_quarters(work)[which]
    unknown = state.fresh("time").get("utc_offset_min", 0), None, None
    for at in range(0, len(numbers), _SLICE):
        if new := [number for number in numbers[at : at + _SLICE] if series.get(number) != unknown]:
            series.put(dict.fromkeys(new, unknown))
            if not which:
                work["recall"](0, {}, {})
            work["steps"].append(("mending.nothing", _A_TURN, which, numbers[at + _SLICE :]))
            return


def void(work: "Work", state: "State", _: object, first: int, last: int) -> None:
    """The clock runs through these times twice. No hour or day may reach across them."""
    offset = state.fresh("time").get("utc_offset_min", 0)
    first = max(first, last - _LONGEST_REPEAT)
    day, last_day = (first + offset) // DAY_MINUTES, (last + offset) // DAY_MINUTES
    nothing(work, state, None, 0, range(day, last_day + (last_day > day)))
    nothing(work, state, None, 1, range(first // QUARTER - 3, last // QUARTER + 5))

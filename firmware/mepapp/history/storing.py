"""The steps that write to the archive. `sweeping` says what a step is.

They run in our turn at the line, so that no reply comes while the flash is being written.
"""

import struct

from mep.decoding import decode_time
from mep.history.intervals import USABLE, decode_status, status_of

from .series import DAY_MINUTES, QUARTER, days_and_quarters, registers

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from mepapp.metering.state import State

    from .series import Mark

    Work = dict[str, Any]

_SUMMER = 1  # in an interval's common status
_SET_BACK = 8
_SLICE = 48  # records that are written at once
_LONGEST_REPEAT = 144_000  # minutes
_A_TURN = ((),)  # as a step's reads


def store_a_run(
    work: "Work", state: "State", replies: "list[bytes]", block: int, ends: range
) -> None:
    _put(work, state, ends, _marks(work, state, replies, block, ends))


def store_a_gap(
    work: "Work", state: "State", replies: "list[bytes]", block: int, gap: range
) -> None:
    """A long power cut leaves one. If the registers are the same on both sides, they stood so."""
    marks = _marks(work, state, replies, block, (gap.stop, gap.start - gap.step))
    if marks and marks[0][1:] == marks[1][1:]:
        store_a_standstill(work, state, None, gap, marks[0])


def store_a_standstill(work: "Work", state: "State", _: object, gap: range, mark: "Mark") -> None:
    _put(work, state, gap[:_SLICE], [mark] * _SLICE)
    if len(gap) > _SLICE:
        work["steps"].append(("store_a_standstill", _A_TURN, gap[_SLICE:], mark))


def store_a_repeat(
    work: "Work", state: "State", replies: "list[bytes]", block: int, span: range
) -> None:
    if _marks(work, state, replies, block, span[-1:]):
        _void(work, state, span[0], span[-1])


def store_the_future(work: "Work", state: "State", replies: "list[bytes]", latest: int) -> None:
    """The meter's last interval ends after now, so its clock has been set back since."""
    now = decode_time(replies[0], []).get("time", 0) // 60
    if 0 < now < latest:
        _void(work, state, now, min(latest, now + DAY_MINUTES))


def store_midnights(work: "Work", state: "State", _: object) -> None:
    """Today's and yesterday's, for the daily figures."""
    days, today = days_and_quarters(work)[0], (state.local_time() or 0) // (60 * DAY_MINUTES)
    work["recall"](today, registers(days.get(today)), registers(days.get(today - 1)))


def store_nothing(work: "Work", state: "State", _: object, which: int, numbers: range) -> None:
    """Mark these days (0) or quarters (1) as having no value, whatever the meter logs for them."""
    series = days_and_quarters(work)[which]
    void = state.fresh("time").get("utc_offset_min", 0), None, None
    for at in range(0, len(numbers), _SLICE):
        if new := [number for number in numbers[at : at + _SLICE] if series.get(number) != void]:
            series.put(dict.fromkeys(new, void))
            if not which:
                work["recall"](0, {}, {})
            work["steps"].append(("store_nothing", _A_TURN, which, numbers[at + _SLICE :]))
            return


def _void(work: "Work", state: "State", first: int, last: int) -> None:
    """The clock runs through these times twice. No hour or day may reach across them."""
    offset = state.fresh("time").get("utc_offset_min", 0)
    first = max(first, last - _LONGEST_REPEAT)
    day, last_day = (first + offset) // DAY_MINUTES, (last + offset) // DAY_MINUTES
    store_nothing(work, state, None, 0, range(day, last_day + (last_day > day)))
    store_nothing(work, state, None, 1, range(first // QUARTER - 3, last // QUARTER + 5))


def _marks(
    work: "Work", state: "State", replies: "list[bytes]", block: int, ends: "Any"
) -> "list[Mark]":
    """The intervals ahead of the last reply. There are none if that says their block has gone."""
    shape, (zone, saving) = state.meter["profile"], state.meter["zone"]
    oldest, newest, _, _ = decode_status(replies.pop(), shape["blocks"], shape["count"])
    data, size = b"".join(replies), shape["record"]
    marks: list[Any] = []
    for end in ends if oldest <= block <= newest else ():
        record, data = data[:size], data[size:]
        if status_of(record, -1) & _SET_BACK:  # the meter does not say by how much
            _void(work, state, end, end)
        mark: list[int | None] = [zone + saving * (status_of(record, -1) & _SUMMER)]
        for channel, place, factor in shape["channels"]:
            usable = factor and status_of(record, channel) in USABLE
            mark.append(struct.unpack_from("<i", record, place)[0] * factor if usable else None)
        marks.append(tuple(mark))
    return marks


def _put(work: "Work", state: "State", ends: range, marks: "list[Mark]") -> None:
    for series, length in zip(days_and_quarters(work), (DAY_MINUTES, QUARTER)):
        new = {}
        for end, mark in zip(ends, marks):
            number, past = divmod(end + mark[0] * (length > QUARTER), length)
            if end >= state.meter["profile"]["since"] and not (past or series.get(number)):
                new[number] = mark
        series.put(new)

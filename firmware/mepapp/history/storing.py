"""The steps that write to the archive. `rounds` says what a step is.

They run in our turn at the line, so that no reply comes while the flash is being written.
"""

import struct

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


def run(work: "Work", state: "State", replies: "list[bytes]", block: int, ends: range) -> None:
    put(work, state, ends, decode(work, state, replies, block, ends))


def midnights(work: "Work", state: "State", _: object) -> None:
    """Today's and yesterday's, for the daily figures."""
    days, today = days_and_quarters(work)[0], (state.local_time() or 0) // (60 * DAY_MINUTES)
    work["recall"](today, registers(days.get(today)), registers(days.get(today - 1)))


def decode(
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
            work["steps"].append(("mending.void", (), end, end))
        mark: list[int | None] = [zone + saving * (status_of(record, -1) & _SUMMER)]
        for channel, place, factor in shape["channels"]:
            usable = factor and status_of(record, channel) in USABLE
            mark.append(struct.unpack_from("<i", record, place)[0] * factor if usable else None)
        marks.append(tuple(mark))
    return marks


def put(work: "Work", state: "State", ends: range, marks: "list[Mark]") -> None:
    for series, length in zip(days_and_quarters(work), (DAY_MINUTES, QUARTER)):
        new = {}
        for end, mark in zip(ends, marks):
            number, past = divmod(end + mark[0] * (length > QUARTER), length)
            if end >= state.meter["profile"]["since"] and not (past or series.get(number)):
                new[number] = mark
        series.put(new)

"""Repairs after a long power cut, or a change of the meter's clock."""

import os

from . import DAY_MINUTES, EARLIEST, LONGEST_JUMP, QUARTER, TRIAL
from .registers import Registers, is_known
from .series import PAGE, RECORD_SIZE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from . import History, Jump

_SLICE = 24  # records that are written at once
_BOARD_QUARTERS = 63 * DAY_MINUTES
_LONG_KEPT = 35 * DAY_MINUTES  # they only matter for the month's peak
_SMALL_JUMP = 60


async def repair(history: "History") -> None:
    store, registers, now = history.figures.store(), Registers(history.folder), history.now()
    before = store.load("clock", {"version": 1, "long": [], "ahead": []})
    clock = dict(before)
    await history.turn()
    if clock["ahead"] and clock["ahead"][0] - QUARTER <= now < clock["ahead"][1] - QUARTER:
        _withdraw(history, clock["ahead"][0], clock["ahead"][1] + TRIAL)
        clock["ahead"] = []
    jump = history.jumps[0] if history.jumps else None
    if jump and history.since < jump["last"] <= now + QUARTER:
        first, last = jump["first"], jump["last"]
        skipped = (
            first >= EARLIEST and first < last and _is_empty(registers, jump, history.utc_offset)
        )
        set_ahead = jump["landed"] or not jump["stood"]  # and not a power cut
        resumed = clock["ahead"][1:] == [last]
        if skipped and set_ahead and not resumed and first + _SMALL_JUMP < last > now - TRIAL:
            clock["ahead"] = [first, last]
        if skipped and jump["stood"] and last - first <= LONGEST_JUMP:
            store.save("clock", clock)  # now, since what follows may have to give way
            before = dict(clock)
            await _stand_still(history, registers, jump)
            history.swept = min(first, last - LONGEST_JUMP)
        elif jump["landed"] and not is_known(registers.quarters.get(last // QUARTER)):
            history.long.append(last)  # the clock has come back from a wrong time
            registers.add({last: jump["landed"]}, last > now - _BOARD_QUARTERS)
            history.swept = last
    clock["long"] = sorted({end for end in clock["long"] + history.long if end > now - _LONG_KEPT})
    if clock != before:
        store.save("clock", clock)
        history.needs_tidying = True
        history.swept = min([history.swept or now] + history.long)
    history.jumps, history.long = history.jumps[1:], []
    history.needs_repair = bool(history.jumps)


def _is_empty(registers: Registers, jump: "Jump", offset: int) -> bool:
    """Whether no other registers are stored for that time. A few hours and the midnights tell."""
    first, last, stood = jump["first"], jump["last"], jump["stood"]
    quarters = range(first // QUARTER + 1, last // QUARTER)
    days = range((first + offset) // DAY_MINUTES + 1, (last + offset - 1) // DAY_MINUTES + 1)[-100:]
    for series, numbers in (
        (registers.quarters, quarters[:12]),
        (registers.quarters, quarters[-12:]),
        (registers.days, days),
    ):
        for number in numbers:
            if (record := series.get(number)) and not (stood and record[1:] == stood[1:]):
                return False
    return True


async def _stand_still(history: "History", registers: Registers, jump: "Jump") -> None:
    """The registers stood while the meter skipped this time. `first` moves on with the work."""
    oldest = history.now() - _BOARD_QUARTERS if history.place["limited"] else 0
    step, last, stood = history.minutes, jump["last"], jump["stood"]
    while stood and jump["first"] + step < last:
        start = jump["first"] - jump["first"] % step + step
        ends = range(start, last, step)[:_SLICE]
        await history.turn()
        registers.add({end: stood for end in ends if end > history.since}, start > oldest)
        jump["first"] = start + (_SLICE - 1) * step
    if record := jump["landed"] or stood:
        registers.add({last: record}, last > oldest)


def _withdraw(history: "History", first: int, last: int) -> None:
    """The clock was ahead and has come back, so the records after `first` have false dates.

    Nothing was stored for those times before, and the meter will log them anew.
    """
    state, day = history.figures.store().folder, (first + history.utc_offset) // DAY_MINUTES
    last_day = last // DAY_MINUTES + 1
    _erase(history.folder + "/quarters/", first // QUARTER + 1, last // QUARTER)
    _erase(history.folder + "/days/", day + 1, last_day)
    for path in (history.folder + "/costs/", f"{state}/earnings-", f"{state}/day_peaks-"):
        _erase(path, day, last_day)


def _erase(path: str, first: int, last: int) -> None:
    folder, _, prefix = path.rpartition("/")
    try:
        names = os.listdir(folder)
    except OSError:
        return
    for name in names:
        if name.startswith(prefix) and name[len(prefix) :].isdigit():
            start = int(name[len(prefix) :]) * PAGE
            if first <= start and start + PAGE - 1 <= last:
                os.remove(f"{folder}/{name}")
            elif first < start + PAGE and start <= last:
                with open(f"{folder}/{name}", "r+b") as file:
                    file.seek(max(first - start, 0) * RECORD_SIZE)
                    for _ in range(max(first, start), min(last + 1, start + PAGE)):
                        file.write(bytes(RECORD_SIZE))

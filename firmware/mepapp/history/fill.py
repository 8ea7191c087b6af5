"""Copying the meter's load profile, from the newest interval backwards.

An interval in which the clock was set forward may be filler for time that never passed. It is not
stored here, but noted for `repair`, which judges it once the real intervals around it are stored.
"""

import struct

from mep.errors import BadTable, LineError
from mep.history.intervals import USABLE, decode_header, decode_status, status_of
from mepapp.metering import Stale

from . import DAY_MINUTES, EARLIEST, LONGEST_JUMP, QUARTER
from .registers import Registers, is_known

TYPE_CHECKING = False
if TYPE_CHECKING:
    from mepapp.plan import Profile

    from . import History, Sweep
    from .series import Record

_LONGEST_FRAME = 240  # short enough to share a polling cycle with BT28
_CLOCK_SLACK = 2  # minutes by which the meter may be ahead of `History.now`
_SUMMER, _SET_FORWARD, _SET_BACK = 1, 4, 8  # in an interval's common status


async def fill(history: "History", sweep: "Sweep") -> None:
    """Go on with that sweep until it ends, or something more pressing is due."""
    walk = _Walk(history, sweep)
    while await walk.step():
        if not sweep["urgent"] and history.is_due():
            return
    if sweep["jump"]:
        sweep["jumps"].append(sweep["jump"])
    history.jumps += sweep["jumps"]
    history.sweeps.pop(0)
    history.needs_repair = bool(history.jumps or history.long)
    history.swept = sweep["since"]
    if not (history.filled or history.sweeps):
        history.filled, history.swept = True, EARLIEST


class _Walk:
    def __init__(self, history: "History", sweep: "Sweep") -> None:
        self._history = history
        self._registers = Registers(history.folder)
        self._profile: Profile = history.meter["profile"]  # type: ignore[assignment]
        self._sweep = sweep

    async def step(self) -> bool:
        """False at the end. The sweep changes only after a frame, so any wait may be given up."""
        history, profile, sweep = self._history, self._profile, self._sweep
        if "status" not in sweep:
            sweep["status"] = await self._status()
            sweep["block"], sweep["marks"] = sweep["status"][1] + 1, 0
            sweep["later"], sweep["data"], sweep["jump"], sweep["jumps"] = (0, 0), b"", None, []
            sweep["seen"], sweep["added"], sweep["broken"] = True, False, False
        later, number = sweep["later"][0], sweep["block"] - 1
        if not sweep["marks"]:
            # Every block since the last sweep is looked at, whatever the clock said meanwhile.
            far_enough = EARLIEST < later <= sweep["since"] and number < (
                history.block or number + 1
            )
            if number < sweep["status"][0] or (
                far_enough and not (sweep["broken"] or sweep["jump"])
            ):
                history.block = max(history.block, sweep["status"][1])
                return False
            self._enter(await self._read(profile["table"], self._offset(number), profile["header"]))
            return True

        step, size, marks, last = profile["minutes"], profile["record"], sweep["marks"], 1
        while marks >> last:
            last += 1
        first = last - 1
        while first and marks >> first - 1 & 1 and (last - first) * size < _LONGEST_FRAME:
            first -= 1
        ends = range(sweep["start"] + (first + 1) * step, sweep["start"] + last * step + 1, step)
        offset = self._offset(sweep["block"]) + profile["header"] + first * size
        gap = range(ends[-1] + step, later, step)
        if 0 < len(gap) * step <= LONGEST_JUMP and not sweep["jump"] and self._lacks(gap, gap[:1]):
            # A long power cut leaves one. If the registers are the same on both sides, they stood.
            after = self._decode(await self._read(profile["table"], sweep["later"][1], size))
            at = offset + (len(ends) - 1) * size
            before = self._decode(await self._read(profile["table"], at, size, True))
            if before[1:] == after[1:]:
                sweep["jumps"].append(
                    {"first": ends[-1], "last": later, "stood": after, "landed": None}
                )
            sweep["later"] = gap[0], 0
        wanted = sweep["data"] or sweep["jump"] or sweep["added"]
        if wanted or (ends[-1] >= sweep["since"] and self._lacks(ends, ends)):
            if not sweep["data"]:
                sweep["data"] = await self._read(profile["table"], offset, len(ends) * size)
            oldest, newest, _, _ = await self._status()
            try:
                await history.reader.doubt()  # since these are about to be stored for years
            except LineError:
                raise Stale
            if oldest <= sweep["block"] <= newest:  # or it was overwritten as we read it
                self._store(ends, sweep["data"])
        else:
            sweep["seen"] = False
            await history.state.clock.sleep(0)
        sweep["marks"], sweep["later"], sweep["data"] = (
            marks & (1 << first) - 1,
            (ends[0], offset),
            b"",
        )
        return True

    def _enter(self, header: bytes) -> None:
        history, profile, sweep = self._history, self._profile, self._sweep
        step, later = profile["minutes"], sweep["later"][0]
        start, marks, end = decode_header(header, profile["marks"], profile["count"], 60 * step)
        sweep["block"] -= 1
        sweep["start"], sweep["marks"] = start // 60, marks
        sweep["broken"] = later not in (0, end // 60 + step)
        sweep["added"] = sweep["added"] and not sweep["broken"]
        if marks and not later:
            history.latest = end // 60

    def _store(self, ends: range, data: bytes) -> None:
        history, sweep, records = self._history, self._sweep, {}
        size, horizon = self._profile["record"], history.now() + _CLOCK_SLACK
        for index in range(len(ends) - 1, -1, -1):
            end, interval, jump = (
                ends[index],
                data[index * size : (index + 1) * size],
                sweep["jump"],
            )
            record, flags = self._decode(interval), status_of(interval, -1)
            stored = self._registers.quarters.get(end // QUARTER)
            if (
                flags & _SET_BACK
                and end - ends.step < history.steady_since
                and not is_known(stored)
            ):
                history.long.append(end)  # the meter does not say by how much
            if flags & _SET_FORWARD:
                landed = record if sweep["seen"] else None
                jump = jump or {"first": 0, "last": end, "stood": None, "landed": landed}
                jump["stood"], sweep["jump"] = record, jump
                continue
            if jump:
                jump["first"], sweep["jump"] = end, None
                if jump["last"] == end + ends.step:  # it skipped no interval
                    records[jump["last"]] = jump["stood"] or record
                else:
                    sweep["jumps"].append(jump)
            records[end], sweep["seen"] = record, True
            if sweep["quarters"] and end % QUARTER == 0:
                if sweep["added"] and is_known(stored) and stored != record:
                    # The clock has been here twice. If it then jumped ahead, that time was wrong.
                    if any(0 <= each["first"] - end < DAY_MINUTES for each in sweep["jumps"]):
                        self._registers.add({end: record}, True, True)
                        continue
                    history.long.append(end + history.minutes)
                sweep["added"] = not stored and max(history.since, sweep["since"]) < end <= horizon
        for end in [end for end in records if not history.since < end <= horizon]:
            del records[end]
        self._registers.add(records, sweep["quarters"])

    def _lacks(self, span: range, ends: range) -> bool:
        """Whether a midnight in that span is missing, or one of these quarters of an hour."""
        history, registers = self._history, self._registers
        first, last = max(span[0], history.since + 1), min(span[-1], history.now() + _CLOCK_SLACK)
        zone, saving = history.meter["zone"]
        for offset in (zone, zone + saving):  # only the interval can say which
            for end in range(first + (-first - offset) % DAY_MINUTES, last + 1, DAY_MINUTES):
                day = (end + offset) // DAY_MINUTES
                if (end - span[0]) % span.step == 0 and not is_known(registers.days.get(day)):
                    return True
        for end in ends if self._sweep["quarters"] else ():
            wanted = first <= end <= last and end % QUARTER == 0
            if wanted and not is_known(registers.quarters.get(end // QUARTER)):
                return True
        return False

    def _decode(self, interval: bytes) -> "Record":
        zone, saving = self._history.meter["zone"]
        taken, given = [
            struct.unpack_from("<i", interval, place)[0] * factor
            if factor and status_of(interval, channel) in USABLE
            else None
            for channel, place, factor in self._profile["channels"]
        ]
        return zone + saving * (status_of(interval, -1) & _SUMMER), taken, given

    async def _status(self) -> "tuple[int, int, int, int]":
        profile = self._profile
        table, offset, size = profile["status"]
        data = await self._read(table, offset, size)
        return decode_status(data, profile["blocks"], profile["count"])

    def _offset(self, block: int) -> int:
        _, newest, place, _ = self._sweep["status"]
        return (block + place - newest) % self._profile["blocks"] * self._profile["block"]

    async def _read(self, table: int, offset: int, size: int, urgent: bool = False) -> bytes:
        while True:
            await self._history.turn(urgent or self._sweep["urgent"])
            try:
                data = await self._history.reader.read(table, offset, size)
            except LineError:
                continue  # the poller sees to the line before our next turn
            if len(data) < size:
                raise BadTable("the load profile is shorter than BT61 says")
            return data

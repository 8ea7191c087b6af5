"""Streaming the load profile, in fixed memory and in as few frames as it takes.

Blocks are counted by their sequence numbers, which do not wrap with the ring.
"""

from ..errors import BadTable
from ..quantities import POWER
from ..reading import Reading
from ..tables.profile import BT63_ENTRY, BT63_ENTRY_SIZE
from . import channels, data_set
from .data_set import DataSet
from .intervals import decode_status

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..description import Description
    from ..meter import Meter

_STATUS_LIFE_MS = 60_000
_CLOCK_SLACK_S = 600  # the most that the utility moves the clock in the ordinary way
_LARGEST_LOAD_W = 100_000  # at the meter's terminals: a register that moves faster is suspect
_GUESSES = 3  # by arithmetic, before a search falls back on halving


class Profile:
    """`async for interval in profile` gives a Reading for each, oldest first.

    Its `time` is the interval's end, in UTC, and registers are as they stood then. A value that
    the meter marks as unusable is left out, and `status` says why.

    Attributes:
        lost: blocks that the meter overwrote before we had all of them.
        longest: the most bytes to ask for in one frame.
    """

    def __init__(
        self,
        meter: "Meter",
        number: int = 1,
        since: "int | None" = None,
        last_s: "int | None" = None,
    ) -> None:
        self.lost = 0
        self.longest = 0xFFFF
        self._meter = meter
        self._clock = meter.link.clock
        self._number = number
        self._since = since
        self._last_s = last_s
        self._description: Description | None = None
        self._set: DataSet
        self._opened = False
        self._oldest = self._newest = self._newest_place = self._newest_filled = 0
        self._latest = self._status_at = 0  # the meter's newest block when we last asked, and when
        self._data, self._data_at = b"", 0  # the last frame, and its offset in the table
        self._block = self._first = 0
        self._start = self._marks = self._end = 0  # that block's header
        self._index = 0
        self._registers: tuple[int, ...] = ()
        self._largest_step = 0

    async def open(self) -> DataSet:
        """Learn the data set's shape, and find the first interval that is wanted."""
        if not self._opened:
            await self._meter.consistently(self._describe)
            await self.refresh()
            since = self._since
            if self._last_s is not None:
                now = (await self._meter.clock()).raw.get("time")
                if now is None:
                    raise BadTable("the meter does not tell the time, so name a time to start at")
                since = now - self._last_s
            await self.seek(since)
            self._opened = True
        return self._set

    async def refresh(self) -> None:
        """Take in the intervals that the meter has recorded since we last looked."""
        was_newest = self._newest
        oldest, self._newest, self._newest_place, filled = await self._read_status()
        if self._newest < was_newest:
            raise BadTable("the load profile was reset while it was being read")
        self._newest_filled = filled
        self._latest, self._oldest = self._newest, oldest
        self._data = b""
        if self._end and self._block >= max(was_newest, self._oldest):  # its header has moved on
            index = self._index
            await self._enter(self._block)
            self._index = index

    async def seek(self, since: "int | None") -> None:
        """Go to the first interval that ends after `since`, or with None to the oldest."""
        self._since, self._registers = since, ()
        if since is None or self._oldest > self._newest:
            self._block, self._marks, self._end = self._oldest - 1, 0, 0
        else:
            await self._search(since)
        self._skip_the_unwanted()
        self._first = self._passed() if self._marks else (self._block + 1) * self._set.intervals

    async def at(self, time: int) -> "Reading | None":
        """The interval that ends at exactly that time, if the meter has it."""
        await self.open()
        await self.seek(time - 1)
        if self._start + (self._index + 1) * self._set.interval_s != time:
            return None
        return await self._interval() if self._marks >> self._index & 1 else None

    async def beside(self, time: int) -> "tuple[Reading | None, Reading | None]":
        """The last interval that ends by that time, and the first that ends after it."""
        await self.open()
        await self.seek(time)
        block, earlier = self._block, self._marks & (1 << self._index) - 1
        try:
            after = await self.__anext__()
        except StopAsyncIteration:
            after = None
        if not earlier:
            block -= 1
        if not self._oldest <= block <= self._newest:
            return None, after
        if block != self._block:
            await self._enter(block)
        marks, self._registers = earlier or self._marks, ()
        self._index = len(bin(marks)) - len("0b1")
        return await self._interval() if marks else None, after

    def progress(self) -> "tuple[int, int]":
        """How many intervals have been passed, of about how many."""
        total = max(self._newest * self._set.intervals + self._newest_filled - self._first, 0)
        return min(max(self._passed() - self._first, 0), total), total

    def __aiter__(self) -> "Profile":
        return self

    async def __anext__(self) -> Reading:
        await self.open()
        while True:
            if not self._marks >> self._index:
                following = max(self._block + 1, self._oldest)
                self.lost += min(following, self._newest + 1) - self._block - 1
                if following > self._newest:
                    self._block = self._newest
                    raise StopAsyncIteration
                await self._enter(following, read_ahead=True)
            elif not self._marks >> self._index & 1:
                self._index += 1
            elif interval := await self._interval():
                return interval

    async def _describe(self, description: "Description") -> None:
        self._set = await data_set.find(description, self._number)
        ratio = (await description.scale()).factors[POWER] or 1
        self._largest_step = _LARGEST_LOAD_W * ratio * self._set.interval_s // 3600
        self._description = description

    async def _search(self, since: int) -> None:
        """Enter the first block that ends after `since`, or else the newest."""
        before, after = self._oldest - 1, self._newest  # it is above the one, at most the other
        if not (before < self._block <= after and self._marks):
            await self._enter(after)
        guesses = _GUESSES
        while not (self._marks and self._start <= since < self._end):
            if self._marks and self._end <= since:
                before = self._block
            else:  # an empty block tells nothing, so start early rather than miss anything
                after = self._block
            if after - before <= 1:
                return await self._enter(after) if self._block != after else None
            guess = (before + after) // 2
            if guesses and self._marks:
                guesses -= 1
                guess = self._block + (since - self._start) // self._set.block_s
            await self._enter(min(max(guess, before + 1), after - 1))
        return None

    async def _enter(self, block: int, read_ahead: bool = False) -> None:
        expected = self._end if block == self._block + 1 else 0
        header = await self._bytes(block, 0, self._set.header_size, read_ahead)
        start, marks, end = self._set.header(header) if header else (0, 0, 0)
        if not header or (expected not in (0, start) and not await self._survives(block)):
            self.lost += read_ahead
            marks = end = 0
        self._block, self._start, self._marks, self._end = block, start, marks, end
        if marks and block == self._newest:  # BT63 may not count the gap before a first interval
            self._newest_filled = (end - start) // self._set.interval_s
        self._skip_the_unwanted()

    def _skip_the_unwanted(self) -> None:
        early = 0 if self._since is None else (self._since - self._start) // self._set.interval_s
        self._index = min(max(early, 0), self._set.intervals)

    def _passed(self) -> int:
        return self._block * self._set.intervals + self._index

    async def _interval(self) -> "Reading | None":
        """The interval at the cursor, or None if its block has been overwritten."""
        shape = self._set
        offset = shape.header_size + self._index * shape.interval_size
        record = await self._bytes(self._block, offset, shape.interval_size, True)
        raws = shape.values(record) if record else ()
        if not record or (self._jumped(raws) and not await self._survives(self._block)):
            self.lost += 1
            self._marks = 0
            return None
        self._index += 1
        time = self._start + self._index * shape.interval_s
        known = time >= shape.channels_since
        values = channels.decode(shape.channels if known else [], record, raws)
        values["time"] = time
        if not known:
            values["status"] = "other_channels"
        return Reading(values)

    def _jumped(self, raws: "tuple[int, ...]") -> bool:
        """Whether a register has moved in a way that suggests the bytes are not what we think."""
        last, self._registers = self._registers, raws
        for channel, old, new in zip(self._set.channels, last, raws):
            if channel.cumulative and not 0 <= (new - old) * channel.factor <= self._largest_step:
                return True
        return False

    async def _bytes(self, block: int, offset: int, size: int, read_ahead: bool) -> bytes:
        """Part of a block, from the last frame if it is there. Empty if it was overwritten."""
        shape = self._set
        place = self._place(block)
        start = place * shape.block_size + offset
        if not self._data_at <= start <= self._data_at + len(self._data) - size:
            count = await self._frame_size(block, place, offset, size) if read_ahead else size
            self._data = b""
            data = await self._meter.client.read(shape.table, start, count)
            if len(data) < count:
                raise BadTable("the load profile is shorter than BT61 says")
            await self._check_shape(False)
            if self._at_risk(block) and not await self._survives(block):
                return b""
            self._data, self._data_at = data, start
        return self._data[start - self._data_at : start - self._data_at + size]

    async def _frame_size(self, block: int, place: int, offset: int, least: int) -> int:
        """As much as fits, but whole records only: a header must be from one instant."""
        shape = self._set
        most = min((await self._meter.channel.open()).max_read, self.longest)
        newest_size = shape.header_size + self._newest_filled * shape.interval_size
        to_the_newest = (self._newest - block) * shape.block_size + newest_size
        end = min(offset + most, to_the_newest, (shape.blocks - place) * shape.block_size)
        into = end % shape.block_size
        if into >= shape.header_size:
            into = (into - shape.header_size) % shape.interval_size
        return max(end - into - offset, least)

    def _place(self, block: int) -> int:
        return (self._newest_place + block - self._newest) % self._set.blocks

    def _at_risk(self, block: int) -> bool:
        age_ms = self._clock.now() - self._status_at
        spare_blocks = block + self._set.blocks - self._latest - 1
        spare_s = spare_blocks * self._set.block_s - _CLOCK_SLACK_S
        return block < self._oldest or age_ms > _STATUS_LIFE_MS or age_ms // 1000 >= spare_s

    async def _survives(self, block: int) -> bool:
        """Ask the meter whether it still has the block, and so had it when we read it."""
        oldest, latest, place, _ = await self._read_status()
        await self._check_shape(True)
        if latest < self._latest or place != self._place(latest):
            raise BadTable("the load profile was reset while it was being read")
        self._latest, self._oldest = latest, oldest
        if block < self._oldest:
            self._data = b""
        return block >= self._oldest

    async def _check_shape(self, doubted: bool) -> None:
        session = self._meter.channel.session
        unannounced = not (session and session.announces_changes)
        if await self._meter.describe(check=doubted and unannounced) is not self._description:
            raise BadTable("the meter was reprogrammed while its load profile was being read")

    async def _read_status(self) -> "tuple[int, int, int, int]":
        self._status_at = self._clock.now()
        base = (self._number - 1) * BT63_ENTRY_SIZE
        data = await self._meter.client.read_part(BT63_ENTRY.table, base, BT63_ENTRY_SIZE)
        return decode_status(data, self._set.blocks, self._set.intervals)

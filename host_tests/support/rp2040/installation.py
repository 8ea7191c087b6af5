"""The firmware on a meter and a home network, and all that can be seen of it from outside."""

import functools
import json
import re
import tempfile
from collections import deque
from datetime import UTC, datetime
from pathlib import Path

import mepsim
from mepcli.build import dist
from mepsim.clock import DAY, HOUR, local_time

from ..rig import capable
from . import filesystem
from .board import Board
from .uf2 import image

BOOT_S = 90  # for anything that may take the board through its stages

_PERIODS = {"hours": HOUR, "days": DAY}
_OLDEST_VALUE_S = 92  # the tariff registers last for 90 s
_QUIET_S = 3
_TROUBLE = re.compile("MemoryError|memory allocation|ENOMEM|Traceback|not started|safe mode")


@functools.cache
def _build(heap):
    with tempfile.TemporaryDirectory() as folder:
        dist.build("pico_w", Path(folder), heap)
        return filesystem.contents(Path(folder))


class Installation:
    """A new board with nothing of its own but `config`, which may be None, and `stored` files."""

    def __init__(self, config, heap=None, security="rc4", stored=None):
        self.meter = mepsim.Meter(capable(mepsim.Meter().profile, security), history_days=3)
        files = _build(heap) | (stored or {})
        files |= {"config.json": json.dumps(config).encode()} if config else {}
        self.heap_limit = heap
        self.line = mepsim.Line(self.meter)
        self.board = Board(image(), files, self.line, heap=heap)
        self.network = self.board.network
        self.broker, self.browser = self.network.broker, self.network.browser
        self._truths = deque()
        self.meter.on_request.append(lambda _: self._note_truth())

    def wait(self, condition, within_s, every_s=0.05):
        """Like `run_until`, but trouble on the console ends the wait at once."""

        def condition_or_trouble():
            troubles = [text for _, text in self.board.lines if _TROUBLE.search(text)]
            assert not troubles, f"{troubles[0]}\nThe console ends:\n{self.board.console[-2000:]}"
            assert not self.board.failed_allocations, f"no memory: {self.board.failed_allocations}"
            return condition()

        return self.board.run_until(condition_or_trouble, within_s, every_s)

    # MQTT

    def readings(self, since=0):
        return self.broker.messages("+/+/state", since)

    def next_readings(self, count=1, within_s=BOOT_S):
        since = self.board.now
        return self.wait(lambda: len(new := self.readings(since)) >= count and new, within_s)

    def discovery(self, since=0):
        """The messages since then, once they have stopped coming."""

        def finished():
            messages = self.broker.messages("homeassistant/+/+/+/config", since)
            return messages and self.board.now - messages[-1].at > _QUIET_S and messages

        return self.wait(finished, BOOT_S, 0.25)

    # The web

    def fetch(self, path):
        """The JSON at `path`, asked for again while the board is restarting."""
        end = self.board.now + BOOT_S
        while (answer := self.browser.get(path, within_s=BOOT_S)).error and self.board.now < end:
            self.board.run(1)
        assert (answer.error, answer.status) == (None, 200), answer
        return answer.json()

    def bars(self, kind):
        """The periods of a plot that have ended: (import, export) by local start."""
        plot = self.fetch(f"/api/{kind}")
        energies = zip(plot["energy_import_wh"], plot["energy_export_wh"], strict=True)
        return dict(list(zip(plot["local_start"], energies, strict=True))[:-1])

    # The truth

    def untrue(self, reading):
        """What a reading lacks, and the values that the meter has not served of late."""
        return {
            name: reading.get(name)
            for name in self.meter.truth().keys() - {"time"}
            if name not in reading or not self.has_served(name, reading[name])
        }

    def has_served(self, name, value):
        return any(truth.get(name) == value for _, truth in self._truths)

    def true_bars(self, kind):
        """As `bars`, for every period of which the meter's load profile has both ends."""
        period, profile = _PERIODS[kind], self.meter.profile
        marks = {local_time(profile, each.end): each.values for each in self.meter.logged()}
        return {
            f"{datetime.fromtimestamp(start, UTC):%Y-%m-%dT%H:%M:%S}": (
                marks[start + period][0] - first[0],
                marks[start + period][1] - first[1],
            )
            for start, first in marks.items()
            if start % period == 0 and start + period in marks
        }

    def _note_truth(self):
        self._truths.append((self.board.now, self.meter.truth()))
        while self._truths[0][0] < self.board.now - _OLDEST_VALUE_S:
            self._truths.popleft()

    # Memory

    def heap(self):
        """The best of three looks, since any one may catch a message on its way."""
        looks = []
        for _ in range(3):
            self.board.run(0.4)
            looks.append(self.board.heap())
        return max(looks)

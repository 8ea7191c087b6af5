"""The firmware under MicroPython through days of faults and outages, with every value checked."""

import json
import random
from collections import Counter
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime

import mepsim
from mep import Reading
from mepapp.metering.state import POWER_LIFE_MS

from . import micropython
from .rig import KEY

START = datetime(2025, 10, 10, 9, 20, tzinfo=UTC)  # so that a month has a change of the clocks
_READ_TABLES = (23, 28, 55)
_POWER_LIFE_S, _LIFE_S = POWER_LIFE_MS / 1000 + 1, 100


@dataclass
class Outcome:
    values: int = 0
    wrong: list = field(default_factory=list)
    heaps: list = field(default_factory=list)
    queued: list = field(default_factory=list)
    received: Counter = field(default_factory=Counter)
    troubles: Counter = field(default_factory=Counter)
    end: dict = field(default_factory=dict)

    @property
    def lost(self):
        """Posts that did not arrive exactly once."""
        return [record for record in self.queued if self.received[record] != 1]


class _Judge:
    """Holds each value that is shown against those that the meter has lately served."""

    def __init__(self, sim, outcome):
        self._sim, self._outcome = sim, outcome
        self._served = {}
        self._names = {name for name in sim.truth() if not name.startswith(("time", "meter_"))}
        sim.on_request.append(self._note)
        sim.head_end.on_post.append(lambda post: outcome.received.update([post.data.hex()]))

    def hear(self, _, event):
        outcome, now = self._outcome, self._sim.now
        if "reading" in event:
            self._check(Reading(event["reading"]), now)
        elif "queued" in event:
            outcome.queued.append(event["queued"])
        elif "heap" in event:
            outcome.heaps.append(event["heap"])
            self._served = {item: at for item, at in self._served.items() if now - at <= _LIFE_S}
        else:
            outcome.end = event

    def _note(self, request):
        if request.table in _READ_TABLES:
            self._served.update(dict.fromkeys(self._sim.truth().items(), self._sim.now))

    def _check(self, reading, now):
        for name in self._names & reading.raw.keys():
            life = _LIFE_S if "energy" in name or name == "tariff" else _POWER_LIFE_S
            self._outcome.values += 1
            if now - self._served.get((name, reading[name]), -life - 1) > life:
                self._outcome.wrong.append((now, name, reading[name]))


def _make_trouble(line, outcome, until_s, every_s, draw):
    sim = line.meter

    def silence():
        line.faults.silent = True
        sim.timers.set("silence", 600, lambda: setattr(line.faults, "silent", False))

    troubles = {
        "power cuts": lambda: sim.power_cut(draw.uniform(5, every_s / 3)),
        "silences": silence,
        "latch-ups": lambda: setattr(line.faults, "latched", True),
        "reprogrammings": lambda: sim.reconfigure(
            replace(sim.profile, tariffs=draw.choice([4, 8]))
        ),
        "billing reads": lambda: sim.head_end.device() and sim.head_end.billing_read(),
    }

    def trouble():
        kind = list(troubles)[outcome.troubles.total() % len(troubles)]
        outcome.troubles[kind] += 1
        troubles[kind]()
        if sim.now + 2 * every_s < until_s:
            sim.timers.set("trouble", every_s * draw.uniform(0.7, 1.3), trouble)

    sim.timers.set("trouble", every_s / 2, trouble)


def live(lib, hours, trouble_every_s, security="auto", refresh_s=10, seed=0):
    sim = mepsim.Meter("gen4.60", start=START, seed=seed, history_days=2)
    sim.mbus.add("gas")
    line = mepsim.Line(sim, faults=mepsim.Faults(damage=0.02), seed=seed)
    outcome = Outcome()
    hear = _Judge(sim, outcome).hear
    _make_trouble(line, outcome, 3600 * hours, trouble_every_s, random.Random(seed))
    meter = {"key": KEY.decode(), "security": security, "register": True, "refresh_s": refresh_s}
    config = {"meter": meter, "peripheral": {"post_minutes": 30}, "console": {"format": "off"}}
    micropython.lockstep(
        "month.py", line, hours, json.dumps(config), folders=[lib], on_event=hear, keep=False
    )
    return outcome

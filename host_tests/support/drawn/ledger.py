"""What one meter held each time that it was asked, and for how long that may be shown."""

import asyncio
import re
from collections import defaultdict
from functools import cache

from mepsim import clock
from mepsim.clock import DAY, MINUTE

from . import consumers, truth
from .truth import Between

# "Gone after" in docs/contributors/architecture.md, by the first pattern that a name matches
_LIVES_S = (
    (r"energy_.*_t\d_|tariff|meter_", 90),
    (r"(sag|swell|outage_short)_", 900),
    (r".*energy_|outage_|pulse_|error_", 30),
    (r"daylight_saving|utc_offset", 180),
    (r"mbus", 300),
    (r"", 14),
)
ON_ITS_WAY_S = 1  # a reply on the wire, and then an output's own bytes
# Registers stand for midnight from as early as a tariff's may be old, until two minutes after.
_AROUND_MIDNIGHT_S = (90, 120)
_BT23, _BT28 = 23, 28
QUARTER_S = 15 * MINUTE


@cache
def life_s(name):
    """A name may start with a word and a space, such as the consumer whose value it is."""
    name = name.rpartition(" ")[2]
    return ON_ITS_WAY_S + next(life for pattern, life in _LIVES_S if re.match(pattern, name))


def now():
    return asyncio.get_running_loop().time()


class Ledger:
    """It listens to the meter from the moment that it is made.

    Attributes:
        midnights: by local day, the endless registers just before its midnight and just after.
        marks: the import register in Wh at each quarter of an hour.
        imported: the watts of each second, by UTC.
        layouts: when each profile was last in force, and the names that the meter then had.
    """

    def __init__(self, meter, fuse_a):
        self.meter = meter
        self.midnights = {}
        self.marks = {}
        self.imported = {}
        self.layouts = {}
        self._fuse_a = fuse_a
        self._entries = defaultdict(list)  # each value in turn, and when it was last true
        meter.on_request.append(self._served)
        meter.on_tick.append(self._ticked)

    def had(self, name, value, at):
        """Whether that was true recently enough to be shown at that time."""
        oldest = at - life_s(name)
        for entry, until in reversed(self._entries.get(name, ())):
            if until < oldest:
                break
            if entry == value:
                return True
        return False

    def recent(self, name, within_s=0):
        """The values that may be shown now, oldest first."""
        oldest = now() - (within_s or life_s(name))
        return [entry for entry, until in self._entries.get(name, ()) if until >= oldest]

    def span(self, name, within_s=0):
        values = self.recent(name, within_s)
        return Between(min(values), max(values)) if values else None

    def has_fallen(self, name):
        values = self.recent(name, DAY)
        return values != sorted(values)

    def __contains__(self, name):
        return name in self._entries

    def local(self, utc):
        return clock.local_time(self.meter.profile, utc)

    def _served(self, request):
        meter, model = self.meter, self.meter.model
        values = truth.facts(meter)
        values |= consumers.from_facts(meter, values)
        new = model.profile not in self.layouts
        if new or request.table == _BT28:
            present = truth.present(model, self._fuse_a)
            values |= present | consumers.from_present(model, present)
        if new or request.table == _BT23:
            endless = truth.consumed(model)
            values |= truth.summations(model, endless)
            values |= {"endless " + name: wh for name, wh in endless.items()}
        at = now()
        self.layouts[model.profile] = at, set(values) if new else self.layouts[model.profile][1]
        for name, value in values.items():
            entries = self._entries[name]
            if entries and entries[-1][0] == value:
                entries.pop()
            entries.append((value, at))

    def _ticked(self, utc, seconds):
        model = self.meter.model
        watts = max(model.supply.watts, 0) * self.meter.powered
        self.imported.update(dict.fromkeys(range(utc - seconds + 1, utc + 1), watts))
        if utc % QUARTER_S == 0:
            self.marks[utc] = truth.consumed(model)["energy_import_wh"]
        before, after = _AROUND_MIDNIGHT_S
        day, second = divmod(self.local(utc) + before, DAY)
        if second <= before + after:
            registers = truth.consumed(model)
            self.midnights[day] = self.midnights.get(day, [registers])[0], registers

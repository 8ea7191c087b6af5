"""Whether each sample is right, fresh and complete, and whether the outputs keep sending."""

import re
from collections import Counter
from dataclasses import dataclass, field
from functools import cache
from math import inf
from typing import NamedTuple

from mepsim.clock import DAY

from . import figures, truth
from .consumers import PHASES_ADD_UP_W
from .decoding import DABBLER_TOPICS, is_metric
from .ledger import life_s, now
from .stories import UNANNOUNCED_S

OUTPUTS = ("console", "MQTT", "P1", "/api/readings", "/getDashDataWS", "/metrics", *DABBLER_TOPICS)
OUTPUTS += ("Shelly", "SunSpec", "HomeWizard")
# What an output cannot do without
_NEEDS = {
    "P1": ("energy_import_wh", "power_import_w"),
    "/getDashDataWS": ("energy_import_wh", "power_import_w", "voltage_l1_v"),
    "meterConsumptionTotal": ("energy_import_wh",),
    "meterConsumptionFwd": ("power_import_w",),
    "meterConsumptionRev": ("power_export_w",),
}
LONGEST_GAP_S = 45  # between an output's readings, while the meter answers
_SUB_METERS_S = 45  # that all but P1 may take to show them
_SPOILED_BY = {
    "ratios": re.compile(r".*_(w|var|va|a|v)$|phases|cost_per_hour"),
    "zone": re.compile(r"stamp|.*local_time|utc_offset_min|daylight_saving|mbus1_season"),
}
_SPANNING = re.compile(
    r"time$|local_time|stamp|currency|cost_|price_|.*(today|yesterday|_quarter_|_peak_|heading|left)"
)
_P1_REGISTER = re.compile(r"energy_.*_t\d_wh")


class Fault(NamedTuple):
    kind: str  # "wrong" or "missing"
    output: str
    name: str
    at_s: float
    detail: str = ""

    def __str__(self):
        return f"at {self.at_s:.1f} s, {self.output}: {self.name} is {self.kind}{self.detail}"


@dataclass
class Verdict:
    """`faults` has the first of each kind, output and name. `values` counts those judged."""

    story: object
    faults: list = field(default_factory=list)
    values: Counter = field(default_factory=Counter)

    def __str__(self):
        told = [f"seed {self.story.seed}: {self.story}", *map(str, self.faults[:8])]
        return "\n    ".join(told + [f"and {len(self.faults) - 8} more"] * (len(self.faults) > 8))


class Judge:
    """The stage hands it each meter's ledger, tells it what happens, and shows it the samples."""

    def __init__(self, story, settings):
        self.verdict = Verdict(story)
        self.ledgers = []
        self._story = story
        self._settings = settings
        self._step_wh = 10 if settings["p1.dialect"] == "mx381" else 1
        self._began = self._calm_since = now()
        self._due = dict.fromkeys(OUTPUTS, now() + LONGEST_GAP_S)
        self._excused = None, -inf  # which names, and until when
        self._last_telegram = None, {}
        self._owed = {}

    @property
    def utc(self):
        return self._story.start + now() - self._began

    def disturbed(self, seconds):
        """From now and for that long, the firmware cannot have a reading."""
        self.hear_the_silent()
        self._calm_since = now() + seconds
        self._due = dict.fromkeys(OUTPUTS, self._calm_since + LONGEST_GAP_S)

    def changed_silently(self, what):
        """The firmware starts afresh at some time within what it is allowed."""
        self._calm_since = now() + UNANNOUNCED_S
        self._excused = _SPOILED_BY[what], self._calm_since

    def restarted(self):
        self._last_telegram = None, {}

    def fault(self, kind, output, name, detail=""):
        if all(fault[:3] != (kind, output, name) for fault in self.verdict.faults):
            self.verdict.faults.append(Fault(kind, output, name, now() - self._began, detail))

    def hear_the_silent(self):
        for output, due in self._due.items():
            if now() > due and self._can_send(output):
                self.fault("missing", output, "every reading")

    def take(self, sample):
        """It must be right as a whole by one meter: after a swap, the old one or the new."""
        self.hear_the_silent()
        if sample.live:
            self._due[sample.output] = max(self._due[sample.output], now() + LONGEST_GAP_S)
        self.verdict.values[sample.output] += len(sample.values)
        accounts = {}
        for ledger in [each for each in reversed(self.ledgers) if each.layouts]:
            found = [*self._wrong(sample, ledger), *self._missing(sample, ledger)]
            accounts[ledger] = [fault for fault in found if not self._is_excused(fault[1])]
            if not accounts[ledger]:
                break
        ledger = min(accounts, key=lambda each: len(accounts[each]), default=None)
        for kind, name, detail in accounts.get(ledger, ()):
            self.fault(kind, sample.output, name, detail)
        if sample.consumer == "p1":
            self._never_falls(ledger, sample.values)

    def _is_excused(self, name):
        names, until = self._excused
        return now() < until and names.match(name)

    # Right

    def _wrong(self, sample, ledger):
        p1, at = sample.consumer == "p1", now()
        for name, value in sample.values.items():
            if _spans(name):
                right = self._spanning(ledger, name)
            elif p1 and _P1_REGISTER.match(name):
                right = figures.p1_register(ledger, name, self._step_wh)
            else:
                own = f"{sample.consumer} {name}" if sample.consumer else name
                key = own if own in ledger else name
                if ledger.had(key, value, at):
                    continue
                right = truth.AnyOf(ledger.recent(key)[-2:])
            if right != value:
                yield "wrong", name, f": {value!r}, where the truth is {right!r:.160}"
        if sample.consumer == "dabbler":
            yield from _phases_add_up(sample.values)

    def _spanning(self, ledger, name):
        if name == "currency":
            return "EUR"
        if "_quarter_" in name:
            return figures.quarter(self.ledgers, self.utc)
        if "_peak_" in name:
            return figures.peak(self.ledgers, self.utc, name)
        if "_left_" in name:
            return figures.left(self.ledgers, self.utc)
        if "_heading_" in name:
            return figures.heading(ledger, self.utc)
        if name.startswith("price_"):
            return figures.price(ledger, self._settings, name.split("_")[1])
        if name == "cost_per_hour":
            return figures.cost_per_hour(ledger, self._settings)
        if "yesterday" in name or name == "cost_last_month":  # which carry on after a swap
            meters = [each for each in self.ledgers if each.layouts]
            return truth.AnyOf(figures.day(each, self.utc, self._settings, name) for each in meters)
        if "day" in name or name.startswith("cost_"):
            return figures.day(ledger, self.utc, self._settings, name)
        return figures.clocks(ledger, self.utc, name)

    def _never_falls(self, ledger, values):
        """Unless the meter is another, or one of its own registers has fallen."""
        (earlier_ledger, before), self._last_telegram = self._last_telegram, (ledger, values)
        if ledger is not earlier_ledger:
            return
        for name in filter(_P1_REGISTER.match, values.keys() & before.keys()):
            own = (re.sub(r"_t\d", f"_t{n}", name) for n in range(1, 9))
            if values[name] < before[name] and not any(map(ledger.has_fallen, own)):
                self.fault("wrong", "P1", name, f": it fell from {before[name]} to {values[name]}")

    # Complete

    def _missing(self, sample, ledger):
        """Just after a reprogramming, the old layout's values are as good as the new one's."""
        if not sample.live:
            return []
        oldest = now() - life_s("power_import_w")
        layouts = [profile for profile, (until, _) in ledger.layouts.items() if until >= oldest]
        options = [self._owed_by(sample, ledger, each) - sample.values.keys() for each in layouts]
        return [("missing", name, "") for name in sorted(min(options, key=len, default=()))]

    def _owed_by(self, sample, ledger, profile):
        key = sample.output, sample.fields, id(profile)
        if key not in self._owed:
            self._owed[key] = _fitting(sample, profile, ledger.layouts[profile][1])
        owed = self._owed[key]
        if sample.consumer != "p1" and now() < self._calm_since + _SUB_METERS_S:
            owed = {name for name in owed if not name.startswith("mbus")}
        if sample.fields is None and "energy_import_wh" in owed and _has_local_time(profile):
            owed = owed | self._owed_figures(ledger, profile)
        return owed

    def _owed_figures(self, ledger, profile):
        """Those of a day or a quarter that the firmware has watched from its start, in peace."""
        watched_s = now() - self._calm_since - 15  # which it takes to find its feet
        owed = set()
        if 40 < ledger.local(int(self.utc)) % DAY < watched_s and self._knows_rollover(ledger):
            owed |= {"energy_import_today_wh", "energy_export_today_wh"}
            prices = [self._settings.get(f"prices.{way}", ()) for way in truth.DIRECTIONS]
            if all(len(each) in (1, profile.tariffs) for each in prices):
                owed.add("cost_today")
        into_quarter_s = self.utc % figures.QUARTER_S
        if 15 < into_quarter_s < watched_s and not truth.untold(profile, ["power_import_w"]):
            owed.add("power_import_quarter_w")
            if into_quarter_s + figures.QUARTER_S < watched_s:
                owed.add("power_import_peak_month_w")
        return owed

    def _knows_rollover(self, ledger):
        """Or has no need to."""
        rolled = any(ledger.has_fallen(f"energy_{way}_wh") for way in truth.DIRECTIONS)
        return truth.tells_rollover(ledger.meter.profile) or not rolled

    def _can_send(self, output):
        profile = self.ledgers[-1].meter.profile
        needs = _NEEDS.get(output, ())
        if output == "P1" and self._settings["p1.dialect"] == "dsmr5":
            needs += ("utc_offset_min",)
        return not truth.untold(profile, needs)


@cache
def _spans(name):
    return bool(_SPANNING.match(name))


def _has_local_time(profile):
    return not truth.untold(profile, ["utc_offset_min"])


def _fitting(sample, profile, names):
    """Of the names in a meter's ledger, those that it tells and that this output has room for."""
    prefix = sample.consumer + " "
    own = {name.removeprefix(prefix) for name in names if name.startswith(prefix)}
    owed = {name for name in names if " " not in name} | own | {"time"}
    if sample.consumer and _has_local_time(profile):
        owed |= {"stamp", "local_time"}
    if sample.consumer == "p1":
        owed |= {f"energy_{way}_t2_wh" for way in truth.DIRECTIONS}
        if truth.untold(profile, ["voltage_l1_v"]):  # so there is nothing to work them out from
            owed -= {name for name in own if name.startswith("power_") and name not in names}
    owed -= truth.untold(profile, owed)
    if sample.output == "/metrics":
        return set(filter(is_metric, owed))
    return owed if sample.fields is None else owed & sample.fields


def _phases_add_up(values):
    def net(phase):
        return values.get(f"power_import{phase}_w", 0) - values.get(f"power_export{phase}_w", 0)

    phases = sum(net(f"_l{n}") for n in (1, 2, 3))
    if abs(phases - net("")) > PHASES_ADD_UP_W:
        yield "wrong", "phases", f": they add up to {phases} W, and the total is {net('')} W"

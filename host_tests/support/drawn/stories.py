"""Drawing a story: the owner's settings, an occasion in the calendar, and what goes wrong."""

from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from random import Random
from typing import NamedTuple

from mepsim import Profile, clock
from mepsim.clock import DAY, HOUR, MINUTE
from mepsim.service import Overrun

from .meters import CT_RATIOS, FIRMWARES, ZONES, draw_meter, programmed

UNANNOUNCED_S = 300  # in which a silent change of ratio or zone must be picked up

_OCCASIONS = {
    "an ordinary day": 20,
    "a tariff switch": 20,
    "midnight": 24,
    "the clocks going forward": 10,
    "the clocks going back": 10,
    "a rollover": 7,
    "a rollover after midnight": 7,
    "a whole quarter of an hour": 2,
}
_INCIDENTS = {
    "restart": 22,
    "silence": 22,
    "power_cut": 10,
    "reprogram": 20,
    "swap": 14,
    "set_ratios": 6,
    "set_zone": 6,
}
_OVERRUNS = {"pad": 4, "cut": 2, 0x04: 1, 0x05: 1}
_NEEDS_TABLE = {"set_ratios": 15, "set_zone": 53}
_CLOCK_CHANGES = {"the clocks going forward": (3, 30), "the clocks going back": (10, 26)}
_NEW_YEAR = int(datetime(2025, 1, 1, tzinfo=UTC).timestamp())
_AFTERMATH_S = 50


class Incident(NamedTuple):
    """After `wait_s` of calm, the stage's method of that name is called."""

    wait_s: float
    name: str
    arguments: tuple = ()


@dataclass(frozen=True)
class Story:
    profile: Profile
    start: int  # UTC
    occasion: str = "an ordinary day"
    incidents: tuple[Incident, ...] = ()
    ending_s: float = _AFTERMATH_S  # after the last incident
    past_s: int = 0  # for which the meter has run before the start
    gas: bool = False
    settings: dict = field(default_factory=dict)
    seed: int = 0
    overrun: Overrun = "pad"
    offset_refusal: int | None = None
    whole_procedure_tables: bool = False

    def __str__(self):
        profile = self.profile
        return (
            f"firmware {profile.firmware[0]}.{profile.firmware[1]:02}, phases {profile.phases},"
            f" ratios {profile.ct_ratio} and {profile.vt_ratio},"
            f" overrun {self.overrun}, withheld {sorted(profile.missing_tables)}: "
        ) + ", ".join([self.occasion, *(incident.name for incident in self.incidents)])


def draw_story(seed):
    random = Random(f"story {seed}")
    profile, occasion = draw_meter(random), _weighted(random, _OCCASIONS)
    if occasion in _CLOCK_CHANGES:
        profile = replace(profile, daylight_saving=True)
    if "rollover" in occasion:
        profile = _about_to_roll_over(random, profile)
    incidents = tuple(_incidents(random, profile, occasion))
    names = {incident.name for incident in incidents}

    ending_s = _AFTERMATH_S + UNANNOUNCED_S * bool(names & _NEEDS_TABLE.keys())
    if occasion == "a whole quarter of an hour":
        ending_s = 16 * MINUTE
    elif not incidents:
        ending_s += 30
    settings = _settings(random, profile, long=ending_s > UNANNOUNCED_S)
    if _loses_tls(profile, incidents):
        settings["meter.security"] = "digest"
    gas = random.random() < 0.3
    past_s = 0 if "rollover" in occasion else gas * 2 * HOUR
    if "rollover" not in occasion and "set_zone" not in names and random.random() < 0.1:
        settings["history.plots"], past_s = True, 2 * DAY  # which recalls the last two midnights
    start = _instant(random, profile, occasion) - random.randint(-5, 40)
    return replace(
        Story(profile, start, occasion, incidents, ending_s, past_s, gas, settings, seed),
        overrun=_weighted(random, _OVERRUNS),
        offset_refusal=random.choice((None, None, None, 0x04)),
        whole_procedure_tables=random.random() < 0.3,
    )


def _weighted(random, weights):
    return random.choices(list(weights), weights.values())[0]


def _instant(random, profile, occasion):
    """When the occasion comes, in UTC."""
    if occasion in _CLOCK_CHANGES:
        day = int(datetime(2025, *_CLOCK_CHANGES[occasion], tzinfo=UTC).timestamp())
        return day + clock.DAYLIGHT_SWITCH - profile.utc_offset_minutes * MINUTE
    day = _NEW_YEAR + DAY * random.choice((0, 31, *random.sample(range(365), 6)))
    if "midnight" in occasion:
        second = 0
    elif occasion == "a tariff switch":
        second = HOUR * -(-24 * random.randrange(profile.tariffs) // profile.tariffs)
    elif occasion == "a whole quarter of an hour":
        second = 15 * MINUTE * random.randrange(48, 84)
    else:
        second = random.randrange(HOUR, 23 * HOUR)
    standard = day + second - profile.utc_offset_minutes * MINUTE
    return standard - clock.DAYLIGHT_SHIFT * clock.is_daylight_time(profile, standard)


def _about_to_roll_over(random, profile):
    """Both totals, since the household may import or export."""
    short_wh = profile.load_scale * random.randint(2, 6)
    near = profile.rollover_wh - short_wh
    return replace(profile, import_wh=near, export_wh=near)


def _incidents(random, profile, occasion):
    for _ in range(random.choice((0, 1, 1, 2))):
        name, wait_s = _weighted(random, _INCIDENTS), random.uniform(3, 45)
        if _NEEDS_TABLE.get(name) in profile.missing_tables:
            continue
        if name == "reprogram":
            profile = _reprogrammed(random, profile)
            yield Incident(wait_s, name, (profile,))
        elif name == "swap":
            profile = draw_meter(random)
            yield Incident(wait_s, name, (profile, random.choice((0, 2, 20))))
        elif name == "set_ratios":
            ratios = random.choice([ct for ct in CT_RATIOS if ct != profile.ct_ratio])
            yield Incident(wait_s, name, (ratios, random.choice((1, profile.vt_ratio))))
            return
        elif name == "set_zone" and occasion == "an ordinary day":
            zone = random.choice([zone for zone in ZONES if zone != profile.utc_offset_minutes])
            yield Incident(wait_s, name, (zone, random.random() < 0.7))
            return
        elif name != "set_zone":
            yield Incident(wait_s, name, (random.choice((1, 4, 12, 20, 35, 100)),))


def _reprogrammed(random, profile):
    """New dimensions, and at times the next firmware. A meter's rollover stays where it is."""
    later = [version for version in FIRMWARES if version > profile.firmware[:2]]
    firmware = (*later[0], 1) if later and random.random() < 0.3 else profile.firmware
    changed = programmed(random, profile, firmware)
    return (
        replace(changed, energy_unit=profile.energy_unit) if profile.rollover_in_unit else changed
    )


def _loses_tls(profile, incidents):
    """Once TLS has worked, `auto` never falls back: the owner has to name the security."""
    later = [each.arguments[0] for each in incidents if each.name in ("reprogram", "swap")]
    with_tls = [each.since(4, 60) for each in (profile, *later)]
    return with_tls != sorted(with_tls)


def _settings(random, profile, long):
    def prices():
        return [random.randint(1, 600) / 1000 for _ in range(random.choice((1, profile.tariffs)))]

    settings = {
        "meter.security": random.choice(("auto", "digest", "digest")),
        "meter.refresh_s": random.choice((5, 10) if long else (1.5, 1.5, 3, 5)),
        "p1.dialect": random.choice(("dsmr5", "dsmr5", "dsmr5", "mx381")),
    }
    if random.random() < 0.5:
        settings["supply.fuse_a"] = random.choice((16, 25, 63, 400))
    if random.random() < 0.6:
        settings |= {"prices.import": prices(), "prices.export": prices()}
    return settings

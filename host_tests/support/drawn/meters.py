"""Drawing a meter: anything that the specifications allow, and that a client could know."""

from dataclasses import replace
from random import Random

from mepsim import Profile, sources
from mepsim.profile import DataSet
from mepsim.protocol import et

FIRMWARES = (
    *((2, 10), (2, 31), (3, 0), (3, 10), (3, 13), (3, 30), (3, 40), (3, 50), (3, 60)),
    *((3, 70), (3, 84), (3, 84), (4, 0), (4, 10), (4, 30), (4, 60)),
)
ZONES = (60, 60, 60, 0, 120, 330, -300)
CT_RATIOS = (8, 20, 40, 150)

# Sources that a utility may leave out of BT27, a family at a time
_OPTIONAL = (
    sources.TOTAL_POWERS_POST,
    sources.PHASE_IMPORT_W + sources.PHASE_EXPORT_W,
    sources.PHASE_IMPORT_W_POST + sources.PHASE_EXPORT_W_POST,
    sources.CURRENT_POST,
    sources.SINE,
    sources.CONTINUOUS_VOLTAGE + sources.AVERAGE_VOLTAGE,
    tuple(range(sources.AVERAGE_IMPORT_W, sources.AVERAGE_PHASE_EXPORT_W[-1] + 1)),
    (sources.APPARENT_VA,),
    sources.QUADRANT_VAR,
)
_LOGGED = sources.SUMMATIONS[:8] + sources.PRESENT_2_00[:12]
_WITHHELD = (0, 1, 15, 20, 23, 52, 53, 53, 55, *map(et, (3, 4, 9, 29, 42, 55)))


def draw_meter(random):
    ct = random.choice(CT_RATIOS) if random.random() < 0.3 else 1
    digits = random.randint(7, 9)
    profile = Profile(
        "drawn",
        "A meter drawn by a seed",
        manufacturer=random.choice(("ELON", "NES")),
        model=f"83{random.randint(300, 599)}-3I",
        serial=f"EMU{random.randrange(10**7):07}",
        firmware=(4, 60, 0),
        phases=random.choice(((1, 2, 3),) * 5 + ((1,), (1,), (1, 2))),
        ct_ratio=ct,
        vt_ratio=random.choice((1, 1, 1, 3, 100)) if ct > 1 else 1,
        load_scale=random.randint(2, 25) if ct > 1 else random.randint(1, 3),
        tariffs=random.choice((1, 2, 2, 3, 4, 4, 6, 8)),
        rollover_digits=digits,
        rollover_in_unit=random.random() < 0.5,
        import_wh=random.randrange(10**digits // 100, 10**digits * 8 // 10),
        export_wh=random.choice((0, random.randrange(10**digits * 8 // 10))),
        utc_offset_minutes=random.choice(ZONES),
        daylight_saving=random.random() < 0.85,
        backward_compatible=random.random() < 0.2,
        short_et50=random.random() < 0.2,
        etsi_et29=random.random() < 0.4,
        demand_button=random.random() < 0.7,
    )
    profile = replace(profile, **_readings(Random(profile.serial)))
    profile = programmed(random, profile, (*random.choice(FIRMWARES), random.randrange(32)))
    return replace(profile, missing_tables=_withheld(random, profile))


def _readings(random):
    """Where the documents differ. These draws are apart, so that one more changes no story."""
    switches = ("han_in_et55", "short_bt03", "long_et21", "early_bt21", "early_et59")
    return {name: random.random() < 0.5 for name in switches} | {
        "security_events": random.randint(1, 8)
    }


def programmed(random, profile, firmware):
    """The same meter with that firmware, and with its tables laid out anew."""
    dropped = {source for family in _OPTIONAL if random.random() < 0.2 for source in family}
    present = [source for source in sources.PRESENT_4_30 if source not in dropped]
    if random.random() < 0.3:
        random.shuffle(present)
    demands = random.sample(list(sources.DEMAND_SUMMATION), random.choice((0, 0, 0, 1, 2, 8)))
    coincidents = random.choices(sources.PRESENT_2_12, k=random.choice((0, 2 * len(demands))))
    return replace(
        profile,
        firmware=(4, 60, 0),
        present_values=tuple(present),
        summations=_summations(random),
        demands=tuple(demands),
        coincidents=tuple(coincidents),
        cumulative_demand=random.random() < 0.5,
        continuous_demand=random.random() < 0.5,
        time_remaining=random.random() < 0.3,
        energy_unit=random.choice((1, 10, 100)) if profile.ct_ratio > 1 else 1,
        data_sets=tuple(_data_set(random) for _ in range(random.choice((1, 1, 2)))),
    ).with_firmware(*firmware)


def _summations(random):
    """Apparent energy has no source ID, so it is known only in the guide's own order."""
    if random.random() < 0.7:
        return random.choice(
            (sources.SUMMATIONS, sources.SUMMATIONS_WITH_DEMAND, sources.SUMMATIONS_4_00)
        )
    chosen = [sources.IMPORT_WH, sources.EXPORT_WH]
    chosen += random.sample(sources.SUMMATIONS_WITH_DEMAND[2:], random.randint(0, 13))
    random.shuffle(chosen)
    return tuple(chosen)


def _data_set(random):
    """Source IDs are small numbers, so a list of them can pass for other fields of ET42."""
    others = random.sample(_LOGGED[2:], random.randint(0, 6))
    channels = (sources.IMPORT_WH, sources.EXPORT_WH, *sorted(others))
    minutes = random.choice((15, 15, 30, 60))
    return DataSet(channels, minutes, 24 * 60 // minutes, blocks=random.randint(3, 40))


def _withheld(random, profile):
    """Never every table that tells of the transformers, the phases or the registers."""
    tables = set(random.sample(_WITHHELD, random.choice((0, 0, 0, 1, 1, 2))))
    if tables & {15, et(4)}:
        tables.discard(et(29))
    if len(profile.phases) == 2:
        tables.discard(et(4))
    if not profile.has_bt21:
        tables -= {1, 20}  # only the version tells that BT20 holds more than limits
    return frozenset(tables)

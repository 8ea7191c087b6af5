"""Every quantity that a meter offers: its name, source ID, unit, scale and codes.

A name ends in its unit, and `UNITS` says what follows from that.
"""

from collections import namedtuple

from .units import CURRENT as CURRENT
from .units import ENERGY as ENERGY
from .units import POWER as POWER
from .units import UNITS as UNITS
from .units import VOLTAGE as VOLTAGE
from .units import Unit as Unit
from .units import unit_of as unit_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

Quantity = namedtuple("Quantity", ("name", "source", "post_ratio_source", "obis", "phases"))

# A row with # in its name stands for phases or quadrants, counted from 1. Its source IDs run on
# from the first, unless listed. Its OBIS code is L1's: C rises by 20 a phase.
# fmt: off
_TABLE = (
    # name                            source         post-ratio  OBIS C.D.E
    ("energy_import_wh",              0,             None,       "1.8.0"),
    ("energy_export_wh",              1,             None,       "2.8.0"),
    ("reactive_energy_import_varh",   2,             None,       "3.8.0"),
    ("reactive_energy_export_varh",   3,             None,       "4.8.0"),
    ("outage_duration_s",             4,             None,       None),
    ("outage_count",                  5,             None,       None),
    ("energy_sum_wh",                 6,             None,       "15.8.0"),
    ("energy_net_wh",                 7,             None,       None),
    ("power_import_w",                8,             81,         "1.7.0"),
    ("power_export_w",                9,             82,         "2.7.0"),
    ("reactive_power_import_var",     10,            83,         "3.7.0"),
    ("reactive_power_export_var",     11,            84,         "4.7.0"),
    ("current_l#_a",                  12,            197,        "31.7.0"),
    ("voltage_l#_v",                  15,            None,       "32.7.0"),
    ("power_factor_l#",               (18, 21, 22),  None,       "33.7.0"),
    ("frequency_hz",                  19,            None,       "14.7.0"),
    ("apparent_power_va",             20,            None,       None),
    ("sin_phase_angle_l#",            23,            None,       None),
    ("pulse_input_1_count",           26,            None,       None),
    ("pulse_input_2_count",           27,            None,       None),
    ("error_count",                   28,            None,       None),
    ("reactive_power_q#_var",         104,           None,       None),
    ("reactive_energy_q#_varh",       108,           None,       None),
    ("voltage_min_l#_v",              164,           None,       None),
    ("voltage_max_l#_v",              167,           None,       None),
    ("power_import_max_w",            170,           177,        None),
    ("power_export_max_w",            171,           178,        None),
    ("reactive_power_max_q#_var",     172,           None,       None),
    ("power_import_max_l#_w",         None,          179,        None),
    ("power_export_max_l#_w",         None,          182,        None),
    ("power_import_l#_w",             185,           191,        "21.7.0"),
    ("power_export_l#_w",             188,           194,        "22.7.0"),
    ("voltage_continuous_l#_v",       202,           None,       None),
    ("voltage_average_l#_v",          205,           None,       None),
    ("power_import_average_w",        208,           None,       None),
    ("power_export_average_w",        209,           None,       None),
    ("power_import_average_l#_w",     210,           None,       None),
    ("power_export_average_l#_w",     213,           None,       None),
    ("apparent_power_q#_va",          216,           None,       None),
    ("apparent_power_q#_l1_va",       220,           None,       None),
    ("apparent_power_q#_l2_va",       224,           None,       None),
    ("apparent_power_q#_l3_va",       228,           None,       None),
    ("current_neutral_a",             232,           None,       "91.7.0"),
    ("current_average_l#_a",          233,           None,       None),
    ("voltage_angle_l1_l2_deg",       236,           None,       None),
    ("voltage_angle_l2_l3_deg",       237,           None,       None),
    ("voltage_angle_l3_l1_deg",       238,           None,       None),
    ("reactive_power_import_l#_var",  239,           None,       "23.7.0"),
    ("reactive_power_export_l#_var",  242,           None,       "24.7.0"),
)
# fmt: on


def qualified(name: str, qualifier: str) -> str:
    """The name with a qualifier ahead of its unit: energy_import_wh becomes energy_import_t1_wh."""
    stem, unit = name.rsplit("_", 1)
    return f"{stem}_{qualifier}_{unit}"


def _nth(first: "int | tuple[int, ...] | None", index: int) -> "int | None":
    if isinstance(first, tuple):
        return first[index]
    return None if first is None else first + index


def quantities(sources: "set[int] | None" = None) -> "Iterator[Quantity]":
    """Every quantity, or those with one of `sources`. `phases` has bit 0 set if it needs L1."""
    for pattern, first, first_post_ratio, first_obis in _TABLE:
        for index in range(4 if "q#" in pattern else 3 if "#" in pattern else 1):
            source, post_ratio_source = _nth(first, index), _nth(first_post_ratio, index)
            if not (sources is None or source in sources or post_ratio_source in sources):
                continue
            name = pattern.replace("#", str(index + 1))
            obis = first_obis
            if obis and index:
                group, rest = obis.split(".", 1)
                obis = f"{int(group) + 20 * index}.{rest}"
            phases = ("_l1" in name) | ("_l2" in name) << 1 | ("_l3" in name) << 2
            yield Quantity(name, source, post_ratio_source, obis, phases)


def by_source(sources: "bytes | list[int]") -> "dict[int, Quantity]":
    """The quantities behind those of `sources` that have a name."""
    wanted = set(sources)
    found = {}
    for quantity in quantities(wanted):
        for source in (quantity.source, quantity.post_ratio_source):
            if source in wanted:
                found[source] = quantity
    return found

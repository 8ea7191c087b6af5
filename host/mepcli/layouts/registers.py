"""The measured values, and their copies from earlier moments."""

from mep.tables.registers import Dimensions

from . import naming
from .kinds import (
    BOOL,
    ENUM,
    NI_FMAT,
    SET,
    SOURCE,
    STIME_LOCAL,
    TIME,
    UINT,
    UINT8,
    UINT16,
    flags,
)
from .logs import SHORT_HEADER, adjustable, dimension
from .notation import NEXT, REST, Array, From, If, Inline, Record, Reserved, Ring, Row, Shown, Table
from .scope import Scope, Unknown

BT15 = Table(
    "BT15",
    "Constants",
    (0, "multiplier", NI_FMAT),
    (4, "offset", NI_FMAT),
    (8, "applied", BOOL(0)),
    (9, "ct_ratio", NI_FMAT),
    (13, "vt_ratio", NI_FMAT),
    harmless=True,
)

_DIMENSIONS: tuple[Row, ...] = (
    *flags(0, "season_field date_time_field demand_reset_counter demand_reset_lock"),
    *flags(0, "4=cumulative_demand continuous_cumulative_demand time_remaining"),
    *flags(1, "self_read_inhibit_overflow self_read_sequence_number"),
    *flags(1, "2=daily_self_read weekly_self_read"),
    (1, "self_read_demand_reset", UINT(4, 5)),
    (2, "self_reads", UINT8),
    (3, "summations", UINT8),
    (4, "demands", UINT8),
    (5, "coincident_values", UINT8),
    (6, "occurrences", UINT8),
    (7, "tiers", UINT8),
    (8, "present_demands", UINT8),
    (9, "present_values", UINT8),
)
BT20 = Table("BT20", "Dimension Register", *_DIMENSIONS, harmless=True)
BT21 = Table("BT21", "Actual Register", *_DIMENSIONS, harmless=True)

BT22 = Table(
    "BT22",
    "Data Selection",
    (0, "summations", Array("BT21.summations", SOURCE)),
    (NEXT, "demands", Array("BT21.demands", SOURCE)),
    (NEXT, "maxima", SET(lambda s: (s["BT21.demands"] + 7) // 8)),
    (NEXT, "coincidents", Array("BT21.coincident_values", SOURCE)),
    (NEXT, "coincident_demands", Array("BT21.coincident_values", UINT8)),
    harmless=True,
)

_DEMAND = Record(
    If("BT21.date_time_field", (NEXT, "local_time", Array("BT21.occurrences", STIME_LOCAL))),
    If("BT21.cumulative_demand", (NEXT, "cumulative_demand", NI_FMAT)),
    If("BT21.continuous_cumulative_demand", (NEXT, "continuous_cumulative_demand", NI_FMAT)),
    (NEXT, "value", Array("BT21.occurrences", NI_FMAT)),
)
_TIER = Record(
    (0, "summations", Array("BT21.summations", NI_FMAT)),
    (NEXT, "demands", Array("BT21.demands", _DEMAND)),
    (NEXT, "coincidents", Array("BT21.coincident_values", Array("BT21.occurrences", NI_FMAT))),
)
_REGISTERS = Inline(
    NEXT,
    Shown(
        Record(
            If("BT21.demand_reset_counter", (0, "demand_resets", UINT8)),
            (NEXT, "tiers", Array(lambda s: 1 + s["BT21.tiers"], _TIER)),  # the totals come first
        ),
        naming.billing,
    ),
)


def _bt21(scope: Scope) -> Dimensions:
    if "present_values" not in scope["BT21"]:  # its last field
        raise Unknown("the meter does not give BT21")
    return Dimensions(scope["BT21"])


def _snapshot_size(scope: Scope) -> int:
    return 6 + _bt21(scope).bt23_size()


# Owners report meters on which a full read of this table fails.
BT23 = Table(
    "BT23",
    "Current Register Data",
    _REGISTERS,
    size=lambda s: _bt21(s).bt23_size(),
    full_read=False,
    harmless=True,
)

_SNAPSHOT = From(
    NEXT,
    (0, "local_time", STIME_LOCAL),
    If("local_time", (5, "season", UINT8), _REGISTERS, otherwise=[Reserved(5, REST)]),
)
BT24 = Table("BT24", "Previous Season Data", _SNAPSHOT, size=_snapshot_size, harmless=True)
BT25 = Table("BT25", "Previous Demand Reset Data", _SNAPSHOT, size=_snapshot_size, harmless=True)

_SELF_READ = Record(If("BT21.demands", (0, "billing_interface_definition", UINT16)), _SNAPSHOT)


def _self_read_size(scope: Scope) -> int:
    return (2 if scope["BT21.demands"] else 0) + _snapshot_size(scope)


BT26 = Table(
    "BT26",
    "Self-Read Data",
    *SHORT_HEADER,
    (6, "entries", Ring("BT21.self_reads", _self_read_size, _SELF_READ)),
)

# ETSI's entry has six bytes ahead of the self-read. The guide omits them, yet counts them in ET36.
_ONE_TIME_READ = Record(
    If(
        lambda s: s.value(dimension("ET31", "entry_size", "entry_size")) >= 6 + _self_read_size(s),
        (0, "length", UINT16),
        (2, "transaction", UINT16),
        (4, "execution", ENUM(UINT8, "normal late_arrival delayed")),
        (5, "result", ENUM(UINT8, "4=success")),
    ),
    Inline(NEXT, _SELF_READ),
)

ET31 = Table(
    "ET31",
    "Meter One-time-read Log",
    *SHORT_HEADER,
    (6, "entries", adjustable("ET31", _ONE_TIME_READ)),
)

_DEMAND_RESET = Record(
    (0, "length", UINT16),
    (2, "reason", ENUM(UINT8, "scheduled procedure push_button pending_table")),
    (3, "billing_interface_definition", UINT16),
    _SNAPSHOT,
)

ET41 = Table(
    "ET41",
    "Historical Demand Reset Log",
    *SHORT_HEADER,
    (6, "entries", adjustable("ET41", _DEMAND_RESET)),
)

BT27 = Table(
    "BT27",
    "Present Register Selection",
    (0, "present_demands", Array("BT21.present_demands", SOURCE)),
    (NEXT, "present_values", Array("BT21.present_values", SOURCE)),
    harmless=True,
)

_PRESENT_DEMAND = Record(
    If("BT21.time_remaining", (0, "time_remaining", TIME)), (NEXT, "value", NI_FMAT)
)
_PRESENT = Record(
    (0, "present_demands", Array("BT21.present_demands", _PRESENT_DEMAND)),
    (NEXT, "present_values", Array("BT21.present_values", NI_FMAT)),
)


def _bt28_size(scope: Scope) -> int:
    demand = 7 if scope["BT21.time_remaining"] else 4
    return int(demand * scope["BT21.present_demands"] + 4 * scope["BT21.present_values"])


# A Control Point module leaves the newest values out of a full read.
BT28 = Table(
    "BT28",
    "Present Register Data",
    Inline(0, Shown(_PRESENT, naming.present)),
    size=_bt28_size,
    full_read=False,
    harmless=True,
)

TABLES = (BT15, BT20, BT21, BT22, BT23, BT24, BT25, BT26, BT27, BT28, ET31, ET41)

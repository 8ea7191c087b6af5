"""Where the values of BT23 and BT28 lie, worked out from BT21, BT22 and BT27."""

from ..decoding import Block as Block
from ..errors import BadTable
from ..quantities import ENERGY, VOLTAGE, Quantity, by_source, qualified, unit_of
from .layout import INT32, STIME_DATE, TIME

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ..decoding import Field

BT22 = 22
BT23 = 23
BT27 = 27
BT28 = 28

MOST_TARIFFS = 8
MOST_DEMANDS = 8
VALUE_SIZE = INT32[0]
LONGEST_BLOCK = 436  # whole values that fit a frame in every security mode
_WORTH_SKIPPING = 100  # bytes that take about as long as a request of their own

_OUTAGE_DURATION = 4  # a source ID
_FIRST_PRESENT_DEMAND = 88  # source IDs 88 to 95 stand for BT22's demands
# In the guide's order these are followed by four apparent energies, to which it gives no IDs.
_BEFORE_APPARENT_ENERGY = bytes((0, 1, 2, 3, 4, 5, 6, 7, 26, 27, 28, 108, 109, 110, 111))
_FIRST_APPARENT_ENERGY = 15
_TARIFF_NAMES = ("energy_import_wh", "energy_export_wh")


def blocks(table: int, fields: "list[Field]", longest: int = LONGEST_BLOCK) -> "list[Block]":
    """Group fields into as few reads as is quickest."""
    runs: list[list[Field]] = []
    for field in sorted(fields):
        offset = field[0]
        if (
            runs
            and offset - runs[-1][-1][0] <= _WORTH_SKIPPING
            and offset + VALUE_SIZE - runs[-1][0][0] <= longest
        ):
            runs[-1].append(field)
        else:
            runs.append([field])
    return [Block(table, run) for run in runs]


class Dimensions:
    """BT21, and the sizes and offsets that follow from it."""

    def __init__(self, bt21: "dict[str, Any]") -> None:
        if "present_values" not in bt21:
            raise BadTable("BT21 is too short to give the registers' dimensions")
        self.flags = bt21
        self.summations: int = bt21["summations"]
        self.demands: int = bt21["demands"]
        self.coincidents: int = bt21["coincident_values"]
        self.occurrences: int = bt21["occurrences"]
        self.tariffs: int = bt21["tiers"]
        self.present_demands: int = bt21["present_demands"]
        self.present_values: int = bt21["present_values"]
        if self.tariffs > MOST_TARIFFS or max(self.demands, self.present_demands) > MOST_DEMANDS:
            raise BadTable("BT21 claims more than 8 tariffs or demands")

        self.times_size = STIME_DATE[0] * self.occurrences * bt21["date_time_field"]
        cumulatives = bt21["cumulative_demand"] + bt21["continuous_cumulative_demand"]
        self.demand_size: int = self.times_size + VALUE_SIZE * (cumulatives + self.occurrences)
        self.tier_size: int = self.demands * self.demand_size + VALUE_SIZE * (
            self.summations + self.coincidents * self.occurrences
        )
        self.present_demand_size: int = VALUE_SIZE + TIME[0] * bt21["time_remaining"]

    def tier_offset(self, tariff: int) -> int:
        """Where a tariff's registers start in BT23. Tariff 0 is the totals."""
        return int(self.flags["demand_reset_counter"]) + tariff * self.tier_size

    def bt23_size(self) -> int:
        return self.tier_offset(self.tariffs + 1)


class Scale:
    """What turns a register into a value in the house's own terms.

    `factors` has a multiplier for each of energy, power, current and voltage, or None where the
    meter does not tell: such values are left out. The masks have bit 0 set if L1 is connected.
    """

    def __init__(
        self, factors: "dict[str, int | None]", voltage_phases: int = 7, current_phases: int = 7
    ) -> None:
        self.factors = factors
        self.voltage_phases = voltage_phases
        self.current_phases = current_phases
        self.outage_unit_s = 1

    def factor(self, quantity: Quantity, source: int, ratios_applied: bool = False) -> "int | None":
        if source == _OUTAGE_DURATION:
            return self.outage_unit_s
        scaling = unit_of(quantity.name).scaling
        voltage = quantity.name.startswith(VOLTAGE)
        if quantity.phases & ~(self.voltage_phases if voltage else self.current_phases):
            return None
        if scaling != ENERGY and (ratios_applied or source == quantity.post_ratio_source):
            return 1
        return self.factors.get(scaling, 1)


def demand_name(quantity: Quantity) -> str:
    """A demand is a rate, even where the meter names an energy register as its source."""
    name: str = quantity.name
    return name.replace("energy", "power")[:-1] if unit_of(name).scaling == ENERGY else name


def present_fields(
    dimensions: Dimensions, bt27: bytes, demand_sources: bytes, scale: Scale
) -> "list[Field]":
    """BT28's values."""
    known = by_source(bt27 + demand_sources)
    fields: dict[str, Field] = {}
    step = dimensions.present_demand_size
    for index, source in enumerate(bt27[: dimensions.present_demands]):
        if 0 <= source - _FIRST_PRESENT_DEMAND < len(demand_sources):
            source = demand_sources[source - _FIRST_PRESENT_DEMAND]
        if source in known:
            name = demand_name(known[source])
            factor = scale.factor(Quantity(name, *known[source][1:]), source)
            if factor:
                fields["demand_" + name] = (index + 1) * step - VALUE_SIZE, "demand_" + name, factor

    first = dimensions.present_demands * step
    values = bt27[dimensions.present_demands :]
    for index, source in enumerate(values):
        quantity = known.get(source)
        if quantity and source == _best_source(quantity, values, scale):
            factor = scale.factor(quantity, source)
            if factor:
                fields[quantity.name] = first + VALUE_SIZE * index, quantity.name, factor
    return list(fields.values())


def _best_source(quantity: Quantity, offered: bytes, scale: Scale) -> int:
    """Post-ratio sources are finer. But real meters sample them at another moment than the rest,
    so they win only where there is a ratio."""
    plain: int = quantity.source
    post: int = quantity.post_ratio_source
    sources = list(offered)
    if post not in sources or (plain in sources and scale.factor(quantity, plain) == 1):
        return plain
    return post


def summation_fields(
    dimensions: Dimensions, sources: bytes, scale: Scale, tariff: int = 0
) -> "list[Field]":
    """The summations of the totals or of one tariff, which keeps only the energies."""
    known = by_source(sources)
    fields: dict[str, Field] = {}
    as_in_the_guide = sources[:-4] == _BEFORE_APPARENT_ENERGY
    for index, source in enumerate(sources):
        if as_in_the_guide and index >= _FIRST_APPARENT_ENERGY:
            name = f"apparent_energy_q{index - _FIRST_APPARENT_ENERGY + 1}_vah"
            factor = scale.factors[ENERGY]
        elif source in known:
            name = known[source].name
            factor = scale.factor(known[source], source, ratios_applied=True)
        else:
            continue
        if factor and name not in fields and (not tariff or unit_of(name).scaling == ENERGY):
            fields[name] = dimensions.tier_offset(tariff) + VALUE_SIZE * index, name, factor
    return list(fields.values())


def tariff_fields(dimensions: Dimensions, totals: "list[Field]") -> "list[Field]":
    """Import and export for every tariff, given where the totals lie."""
    return [
        (offset + tariff * dimensions.tier_size, qualified(name, f"t{tariff}"), factor)
        for offset, name, factor in totals
        if name in _TARIFF_NAMES
        for tariff in range(1, dimensions.tariffs + 1)
    ]

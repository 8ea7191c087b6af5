"""What a load-profile channel holds, going by its extended source ID."""

from ..description import Description
from ..quantities import ENERGY, Quantity, by_source, qualified, unit_of
from ..tables.registers import Scale, demand_name
from .intervals import USABLE as USABLE
from .intervals import status_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# The common status, by bit.
DAYLIGHT_SAVING = 1
_COMMON = ((2, "power_failure"), (4, "clock_forward"), (8, "clock_back"))
# A channel's own status. Only under the first four, or none, does its value mean anything.
_STATUSES = {
    2: "partial",
    3: "long",
    5: "test_mode",
    9: "clock_error",
    1: "overflow",
    4: "skipped",
    8: "undecrypted",
    10: "device_missing",
    11: "not_current",
    12: "opted_out",
    15: "not_retrieved",
}

# The kinds of extended source ID, in its top four bits.
_MEP, _MISCELLANEOUS, _MBUS = 1, 3, 4
_FIRST_OF_TARIFFS, _TARIFFS = 29, 4
_IN_A_TARIFF = (0, 1, 2, 3, None, 5, 6, 7, 26, 27, 28)  # None is the minutes without power
_FIRST_COUNTER, _COUNTERS = 73, 8
_FIRST_DEMAND, _DEMANDS = 88, 8  # the previous demands follow the present ones
_REACTIVE_Q1 = 108


class Channel:
    """`name` is empty where the value would mean nothing, as on a phase that is not connected."""

    def __init__(self, name: str, factor: "int | None" = 1) -> None:
        self.name = name if factor else ""
        self.factor = factor or 0
        self.cumulative = unit_of(self.name).scaling == ENERGY and "_net_" not in name

    def value(self, raw: int, status: int) -> "int | None":
        return raw * self.factor if status in USABLE else None


def decode(channels: "list[Channel]", record: bytes, raws: "tuple[int, ...]") -> "dict[str, Any]":
    """An interval's usable values by name, and what its status nibbles say."""
    common = status_of(record, -1)
    values: dict[str, Any] = {"daylight_saving": common & DAYLIGHT_SAVING}
    notes = [note for bit, note in _COMMON if common & bit]
    for index, channel in enumerate(channels):
        status = status_of(record, index)
        value = channel.value(raws[index], status) if channel.name else None
        if value is not None:
            values[channel.name] = value
        if status in _STATUSES and _STATUSES[status] not in notes:
            notes.append(_STATUSES[status])
    if notes:
        values["status"] = " ".join(notes)
    return values


async def named(description: Description, sources: "list[int]") -> "list[Channel]":
    scale = await description.energy_scale()
    channels: list[Channel] = []
    for source in sources:
        if source >> 12 == _MBUS:
            from ..mbus import data_types

            channel = await data_types.channel(description, source)
        elif 0 <= source - _FIRST_DEMAND < 2 * _DEMANDS:
            channel = await _demand(description, source, scale)
        else:
            channel = _plain(source, scale)
        if channel.name and channel.name in [each.name for each in channels]:
            channel.name = qualified(channel.name, f"ch{len(channels) + 1}")
        channels.append(channel)
    return channels


def _plain(source: int, scale: Scale) -> Channel:
    kind, high, low = source >> 12, source >> 8 & 0xF, source & 0xFF
    if kind == _MEP:
        return Channel(f"device{high + 1}_channel{low}_count")
    if 0 <= source - _FIRST_COUNTER < _COUNTERS:
        device, counter = divmod(source - _FIRST_COUNTER, 2)
        return Channel(f"mbus{device + 1}_counter{counter + 1}_count")

    tariff, total = 0, source
    if 0 <= source - _FIRST_OF_TARIFFS < _TARIFFS * len(_IN_A_TARIFF):
        tier, place = divmod(source - _FIRST_OF_TARIFFS, len(_IN_A_TARIFF))
        of_all_tariffs = _IN_A_TARIFF[place]
        if of_all_tariffs is None:
            return Channel(f"outage_duration_t{tier + 1}_min")
        tariff, total = tier + 1, of_all_tariffs
    elif kind == _MISCELLANEOUS and not high and low >> 4 < 4:
        tariff, total = low & 0xF, _REACTIVE_Q1 + (low >> 4)
    quantity = by_source([total]).get(total)
    if quantity is None:
        return _unknown(source)
    name = qualified(quantity.name, f"t{tariff}") if tariff else quantity.name
    return Channel(name, scale.factor(quantity, total))


async def _demand(description: Description, source: int, scale: Scale) -> Channel:
    previous, index = divmod(source - _FIRST_DEMAND, _DEMANDS)
    size = await description.dimensions()
    demanded = (await description.selection())[size.summations :][: size.demands][index : index + 1]
    for measured, quantity in by_source(demanded).items():
        name = demand_name(quantity)
        factor = scale.factor(Quantity(name, *quantity[1:]), measured)
        return Channel(("previous_demand_" if previous else "demand_") + name, factor)
    return _unknown(source)


def _unknown(source: int) -> Channel:
    return Channel(f"source_{source}_raw")

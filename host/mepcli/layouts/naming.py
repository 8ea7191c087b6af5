"""From registers in the meter's order and units to the names and units of a reading."""

from itertools import count
from typing import Any

from mep import Reading
from mep.quantities import ENERGY, by_source, unit_of
from mep.tables import registers
from mep.tables.registers import VALUE_SIZE, Dimensions

from .kinds import source_number
from .scope import Scope

Fields = dict[str, Any]


def _sources(scope: Scope, name: str) -> bytes:
    return bytes(source_number(label) for label in scope.get(name, ()))


def _reading(values: Fields) -> Fields:
    return dict(Reading(values).items())


def billing(record: Fields, scope: Scope) -> Fields:
    """BT23's record, as `total`, `tariff_1` and so on."""
    named = {name: value for name, value in record.items() if name != "tiers"}
    for tariff, tier in enumerate(record.get("tiers", ())):
        fields = _summations(tier.get("summations", []), tariff, scope)
        if demands := _demands(tier, scope):
            fields["demands"] = demands
        named[f"tariff_{tariff}" if tariff else "total"] = fields
    return named


def _summations(values: list[int], tariff: int, scope: Scope) -> Fields:
    size, sources = Dimensions(scope["BT21"]), _sources(scope, "BT22.summations")
    scale = scope.meter.scale()

    def places(tariff: int) -> dict[int, tuple[str, int]]:
        return {
            (offset - size.tier_offset(tariff)) // VALUE_SIZE: (name, factor)
            for offset, name, factor in registers.summation_fields(size, sources, scale, tariff)
        }

    named = {name: values[n] * by for n, (name, by) in places(tariff).items() if n < len(values)}
    nameless = sorted(set(range(len(values))) - set(places(0)))
    return _reading(named) | {f"raw_summation_{n}": values[n] for n in nameless}


def _demands(tier: Fields, scope: Scope) -> list[Fields]:
    sources, companions = _sources(scope, "BT22.demands"), _sources(scope, "BT22.coincidents")
    known = by_source(sources + companions)
    records: list[Fields] = []
    for index, (source, demand) in enumerate(zip(sources, tier.get("demands", ()), strict=False)):
        name = registers.demand_name(known[source]) if source in known else f"source_{source}"
        record = {"name": name, "maximum": index in scope.get("BT22.maxima", ()), "coincident": {}}
        for field, value in demand.items():
            if not isinstance(value, list):
                record[field] = value
            elif value:  # one for each occurrence
                record |= {field: value[0]} | ({f"{field}s": value} if value[1:] else {})
        records.append(record)

    owners = scope.get("BT22.coincident_demands", ())
    for source, owner, values in zip(companions, owners, tier.get("coincidents", ()), strict=False):
        if owner < len(records) and values:
            name = known[source].name if source in known else f"source_{source}"
            factor = scope.meter.scale().factors[ENERGY] if unit_of(name).scaling == ENERGY else 1
            if factor:
                records[owner]["coincident"] |= _reading({name: values[0] * factor})
    return records


def present(record: Fields, scope: Scope) -> Fields:
    """BT28 as a reading, and under `raw` each register as the meter holds it."""
    size = Dimensions(scope["BT21"])
    parts = ("present_demands", "present_values")
    bt27 = b"".join(_sources(scope, f"BT27.{part}") for part in parts)
    demands = _sources(scope, "BT22.demands") if size.present_demands else b""
    fields = registers.present_fields(size, bt27, demands, scope.meter.scale())
    values: Fields = {}
    for block in registers.blocks(registers.BT28, fields):
        values |= block.decode(scope.result.data[block.offset :])
    raw = {
        part: dict(zip(scope.get(f"BT27.{part}") or count(), record[part], strict=False))
        for part in parts
        if record.get(part)
    }
    return _reading(values) | {"raw": raw}

"""`mep table`."""

import json
from typing import Annotated, Any

import typer

from mep import Meter, Reading, dates
from mep.description import Description
from mep.quantities import by_source
from mep.tables import registers, system
from mep.tables.layout import LTIME_DATE, Layout, table_name

from .connection import AsJson, Connection, meter_command, option
from .names import table_number

LAYOUTS = {
    layout.table: layout
    for name, layout in vars(system).items()
    if isinstance(layout, Layout) and name == table_name(layout.table)
}


@meter_command
async def table(
    connection: Connection,
    name: Annotated[str, typer.Argument(help="As in BT28 or ET04, or a number.")],
    as_json: AsJson = False,
    as_hex: Annotated[
        bool, option("Print the bytes even of a known table.", None, "--hex")
    ] = False,
) -> None:
    """Print any table: decoded where it is known, else in hex."""
    number = table_number(name)
    async with connection.meter() as meter:
        fields = None if as_hex else await decode(meter, number)
        if fields is None:
            data = await meter.client.read(number)
            print(json.dumps({"hex": data.hex()}) if as_json else hex_dump(data))
        else:
            print(json.dumps(fields) if as_json else "\n".join(outline(fields)))


async def decode(meter: Meter, number: int) -> dict[str, Any] | None:
    """A table's fields by name; None if its layout is not known."""
    if number == registers.BT28:
        return dict((await meter.present()).items())
    if number == registers.BT23:
        return await _registers(meter)
    if number in (registers.BT22, registers.BT27):
        return await meter.consistently(lambda description: _sources(description, number))
    if number not in LAYOUTS:
        return None
    layout = LAYOUTS[number]
    data = await meter.client.read(number)
    fields = layout.decode(data)
    if layout is system.ET42:
        fields = {**system.required_section(data), **fields}
    for name, value in fields.items():
        if value is not None and name in layout.fields and layout.fields[name][1] is LTIME_DATE:
            fields[name] = dates.iso(value, "Z" if layout is system.BT52 else "")
        elif isinstance(value, tuple):
            fields[name] = "{}.{:02}.{:02}".format(*value)
    return fields


async def _sources(description: Description, number: int) -> dict[str, Any]:
    size = await description.dimensions()
    data = await description.client.read(number)
    known = by_source(data)
    parts = {"summations": size.summations, "demands": size.demands}
    if number == registers.BT27:
        parts = {"present_demands": size.present_demands, "present_values": size.present_values}
    fields = {}
    for part, count in parts.items():
        sources, data = data[:count], data[count:]
        fields[part] = [f"{n} {known[n].name}" if n in known else str(n) for n in sources]
    return fields


async def _registers(meter: Meter) -> dict[str, Any]:
    async def summations(description: Description) -> dict[int, dict[str, Any]]:
        size, scale = await description.dimensions(), await description.energy_scale()
        sources = (await description.selection())[: size.summations]
        tiers: dict[int, dict[str, Any]] = {}
        for tariff in range(size.tariffs + 1):
            values: dict[str, Any] = {}
            fields = registers.summation_fields(size, sources, scale, tariff)
            for block in registers.blocks(registers.BT23, fields):
                values |= block.decode(
                    await meter.client.read(block.table, block.offset, block.size)
                )
            tiers[tariff] = dict(Reading(values).items())
        return tiers

    tiers = await meter.consistently(summations)
    for tariff, fields in tiers.items():
        if demands := await meter.demands(tariff):
            fields["demands"] = demands
        for demand in demands:
            if demand.get("local_time") is not None:
                demand["local_time"] = dates.iso(demand["local_time"], "")
            demand["coincident"] = dict(Reading(demand["coincident"]).items())
    return {f"tariff_{tariff}" if tariff else "total": fields for tariff, fields in tiers.items()}


def outline(value: dict[str, Any] | list[Any], indent: str = "") -> list[str]:
    lines = []
    for name, member in value.items() if isinstance(value, dict) else enumerate(value):
        if isinstance(member, dict | list):
            lines += [f"{indent}{name}:", *outline(member, indent + "  ")]
        else:
            lines.append(
                f"{indent}{name}: {member if isinstance(member, str) else json.dumps(member)}"
            )
    return lines


def hex_dump(data: bytes) -> str:
    return "\n".join(f"{at:6}  {data[at : at + 16].hex(' ')}" for at in range(0, len(data), 16))

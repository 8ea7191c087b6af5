"""`mep table`."""

import json
from typing import Annotated, Any

import typer

from mep import Meter, Refused, messages
from mep.description import Description
from mep.tables.layout import table_name
from mepapp.platform import log

from ..display.progress import Progress, progress_bar, silently
from ..layouts import LAYOUTS, masking
from ..layouts.reader import Reader
from ..meter.connection import Connection, meter_command
from ..options import AsJson, option
from ..table_names import table_number


@meter_command
async def table(
    connection: Connection,
    name: Annotated[str, typer.Argument(help="As in BT28 or ET04, or a number.")],
    as_json: AsJson = False,
    as_hex: Annotated[
        bool, option("Print the bytes even of a known table.", None, "--hex")
    ] = False,
    size: Annotated[
        int | None,
        option(
            "Print the first N bytes, whatever the table's size.",
            "N",
            min=1,
            max=messages.MAX_OFFSET,
        ),
    ] = None,
) -> None:
    """Print any table: decoded where it is known, else in hex."""
    number = table_number(name)
    async with connection.meter() as meter:
        with progress_bar() as progress:
            fields = None if as_hex or size else await decode(meter, number, progress)
            data = await raw(meter, number, size, progress) if fields is None else b""
        if fields is None:
            print(json.dumps({"hex": data.hex()}) if as_json else hex_dump(data))
        else:
            print(json.dumps(fields) if as_json else "\n".join(outline(fields)))


async def decode(meter: Meter, number: int, progress: Progress = silently) -> dict[str, Any] | None:
    """A table's fields by name; None if its layout is not known."""
    name = table_name(number)
    if name not in LAYOUTS:
        return None
    decoded = await meter.consistently(lambda about: Reader(about, progress).decode(name))
    if decoded.obstacle:
        log(f"{name} is decoded only in part: {decoded.obstacle}")
    return decoded.fields


async def raw(
    meter: Meter, number: int, size: int | None = None, progress: Progress = silently
) -> bytes:
    """A table's bytes, or the first `size` of them, with zeros for any keys."""
    name = table_name(number)

    async def job(description: Description) -> bytes:
        reader = Reader(description, progress)
        data = await (_start(reader, name, size) if size else reader.read(name))
        if not (name in LAYOUTS and LAYOUTS[name].holds_keys):
            return data
        shown = masking.without_keys(await reader.decode_bytes(name, data))
        if shown != data:
            log(f"what may be a key in {name} is shown as zeros")
        return shown

    return await meter.consistently(job)


async def _start(reader: Reader, name: str, size: int) -> bytes:
    try:
        data = await reader.read_start(name, size)
    except Refused as refusal:
        if refusal.code in (messages.NOT_POSSIBLE, messages.NO_SUCH_PART):
            refusal.advice = "Some meters refuse a read past a table's end: try a smaller --size."
        raise
    if len(data) == size and data.endswith(b"\0"):
        log(f"the zeros at the end may be padding, if {name} has fewer than {size} bytes")
    return data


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

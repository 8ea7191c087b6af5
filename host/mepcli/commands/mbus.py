"""`mep mbus`."""

import json
from typing import Annotated, Any

from mep import Meter, Reading, dates
from mep.mbus import commands
from mep.mbus.bus import Device
from mep.mbus.reads import Read
from mep.mbus.records import Record
from mepapp.platform import SettingsError, log

from ..meter.connection import Connection, meter_command
from ..meter.writes import AllowWrites, explained, hex_bytes, require
from ..options import AsJson, option


@meter_command
async def mbus(
    connection: Connection,
    device: Annotated[int | None, option("Only this one.", "1..4", min=1, max=4)] = None,
    last: Annotated[int, option("How many reads of each. Default 1.", "N", min=1)] = 1,
    as_json: AsJson = False,
    read_now: Annotated[bool, option("Have the meter read it first.", None, "--read-now")] = False,
    send: Annotated[str | None, option("Send the device these records.", "HEX")] = None,
    valve: Annotated[
        str | None, option("Have the meter keep the record with this header as the valve.", "HEX")
    ] = None,
    monitor: Annotated[
        str | None, option("Have the meter log commands that have this header.", "HEX")
    ] = None,
    allow_writes: AllowWrites = False,
) -> None:
    """Print what the gas, water and heat meters last said."""
    asked = (
        (commands.watch_control, valve),
        (commands.monitor_command, monitor),
        (commands.send, send),
    )
    changes = [(change, hex_bytes(text)) for change, text in asked if text is not None]
    if changes and device is None:
        raise SettingsError("say which with --device")
    if changes or read_now:
        require(allow_writes)

    async with connection.meter() as meter:
        bus = meter.mbus
        devices = [await bus.device(device)] if device else await bus.devices()
        if not devices:
            log("the meter has no M-Bus devices")
        for each in devices:
            with explained():
                for change, data in changes:
                    await change(meter, each, data)
                if read_now:
                    await commands.read_now(meter, each)
            await _print(meter, await bus.device(each.number), last, as_json)


async def _print(meter: Meter, device: Device, last: int, as_json: bool) -> None:
    about: dict[str, Any] = {"device": device.number, "handle": device.handle, "down": device.down}
    reads = await meter.mbus.reads(device, last)
    valve = await meter.mbus.control_status(device, reads[-1]) if reads else None
    if valve is not None:
        about["valve"] = valve
    if as_json:
        for fields in [_fields(read) for read in reads] or [{}]:
            print(json.dumps(about | fields))
        return
    state = "not answering" if device.down else "answering"
    print(f"device {device.number}: {state}" + ("" if valve is None else f", valve {valve}"))
    for read in reads:
        print("\n".join(_lines(read)))
    if not reads:
        print("  not read yet")


def _time(read: Read) -> str | None:
    return None if read.local_time is None else dates.iso(read.local_time, "")


def _fields(read: Read) -> dict[str, Any]:
    return {
        "local_time": _time(read),
        **json.loads(Reading(read.values()).to_json()),
        "telegrams": [telegram.as_dict() for telegram in read.telegrams],
        **({"problem": read.problem} if read.problem else {}),
    }


def _lines(read: Read) -> list[str]:
    lines = []
    for telegram in read.telegrams:
        maker = f"{telegram.manufacturer} " if telegram.manufacturer else ""
        lines.append(f"  {_time(read) or 'no time'}  {telegram.medium}, {maker}{telegram.serial}")
        lines += ["    " + _record(record) for record in telegram.records]
        if telegram.raw:
            lines.append(
                f"    {'encrypted' if telegram.encrypted else 'raw':24}{telegram.raw.hex()}"
            )
    return lines + ([f"  {read.problem}"] if read.problem else [])


def _record(record: Record) -> str:
    if record.quantity is None:
        return f"{'raw':24}{record.raw.hex()}"
    places = {"storage": record.storage, "tariff": record.tariff, "subunit": record.subunit}
    notes = [f"{name} {number}" for name, number in places.items() if number]
    notes += [
        *record.qualifiers,
        *([] if record.function == "instantaneous" else [record.function]),
    ]
    value = "invalid" if record.value is None else f"{record.text()} {record.unit or ''}".rstrip()
    return f"{record.quantity:23} {value}" + (f" ({', '.join(notes)})" if notes else "")

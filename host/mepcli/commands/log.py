"""`mep log`."""

import json
from typing import Annotated

import typer

from mep import Reading
from mep.history.logs import NAMES
from mepapp.platform import SettingsError
from mepapp.platform import log as tell

from ..display.listing import listing
from ..meter.connection import Connection, meter_command
from ..options import AsJson, option

_ALL = (*NAMES, "power-quality", "alarms")
_LEADING = ("time", "local_time", "start_time", "start_local_time", "event")
_SNAPSHOT_SIZE = 8  # an entry with more values than this gets a line for each


@meter_command
async def log(
    connection: Connection,
    name: Annotated[str, typer.Argument(help="One of: " + ", ".join(_ALL))] = "events",
    last: Annotated[int | None, option("Only the newest N entries.", "N", min=1)] = None,
    as_json: AsJson = False,
) -> None:
    """Print one of the meter's logs, oldest first. The utility's unread counts do not change."""
    name = name.strip().lower().replace("_", "-")
    if name not in _ALL:
        raise SettingsError("the log must be one of " + ", ".join(_ALL))
    async with connection.meter() as meter:
        if name == "alarms":
            alarms = await meter.alarms()
            print(json.dumps({"alarms": alarms}) if as_json else "\n".join(alarms) or "no alarms")
        elif name == "power-quality":
            reading = await meter.power_quality()
            print(reading.to_json() if as_json else listing(reading))
        else:
            entries, count = meter.log(name, last), 0
            async for entry in entries:
                print(entry.to_json() if as_json else _text(entry))
                count += 1
            if entries.lost:
                tell(f"the meter overwrote {entries.lost} entries before we had them")
            elif not count:
                tell("the log is empty")


def _text(entry: Reading) -> str:
    if len(entry) > _SNAPSHOT_SIZE:
        return listing(entry) + "\n"
    leading = [entry.text(name) for name in _LEADING if name in entry]
    rest = [f"{name}={entry.text(name)}" for name in entry if name not in _LEADING]
    return "  ".join(leading + rest)

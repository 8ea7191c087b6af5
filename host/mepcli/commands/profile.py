"""`mep profile`."""

import csv
import shutil
import sys
from collections.abc import AsyncIterator
from datetime import UTC, datetime
from typing import Annotated

from mep import Meter, Reading
from mep.history.profile import Profile
from mepapp.platform import SettingsError, log

from ..display import plot
from ..display.progress import progress_bar, silently
from ..meter.connection import Connection, meter_command
from ..options import AsJson, option

_MOST_DAYS = 36_500


@meter_command
async def profile(
    connection: Connection,
    days: Annotated[float | None, option("How far back. Default 1.", "N")] = None,
    since: Annotated[
        str | None, option("Or from this ISO 8601 time; UTC unless it has a zone.", "TIME")
    ] = None,
    data_set: Annotated[int, option("Default 1.", "1..4", "--set", min=1, max=4)] = 1,
    as_json: AsJson = False,
    as_csv: Annotated[bool, option("Print CSV.", None, "--csv")] = False,
) -> None:
    """Print the load profile: a plot, or every interval."""
    if as_json and as_csv:
        raise SettingsError("give --json or --csv, not both")
    if days is not None and since is not None:
        raise SettingsError("give --days or --since, not both")
    if days is not None and not 0 < days <= _MOST_DAYS:
        raise SettingsError(f"--days must be more than 0, and at most {_MOST_DAYS}")
    start = None if since is None else _seconds(since)

    async with connection.meter() as meter:
        wanted = meter.profile(days or 1 if start is None else None, since=start, data_set=data_set)
        names = (await wanted.open()).names()
        intervals = _with_progress(wanted, prints=as_json or as_csv)
        if as_json:
            async for interval in intervals:
                print(interval.to_json())
        elif as_csv:
            await _print_csv(["time", *names, "daylight_saving", "status"], intervals)
        else:
            await _print_plot(meter, names, [interval async for interval in intervals])
    if wanted.lost:
        log(f"the meter overwrote its {wanted.lost} oldest blocks before we had all of them")


def _seconds(text: str) -> int:
    try:
        time = datetime.fromisoformat(text.strip().upper())
    except ValueError:
        raise SettingsError("--since must be like 2025-06-01 or 2025-06-01T12:00+02:00") from None
    return int(time.replace(tzinfo=time.tzinfo or UTC).timestamp())


async def _with_progress(wanted: Profile, prints: bool) -> AsyncIterator[Reading]:
    """The bar goes to a terminal only, and not to one that the intervals scroll through."""
    with progress_bar(silently, hidden=prints and sys.stdout.isatty()) as progress:
        async for interval in wanted:
            progress("reading the load profile", *wanted.progress())
            yield interval


async def _print_csv(columns: list[str], intervals: AsyncIterator[Reading]) -> None:
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(columns)
    async for interval in intervals:
        writer.writerow([interval.text(name) if name in interval else "" for name in columns])


async def _print_plot(meter: Meter, names: list[str], intervals: list[Reading]) -> None:
    description = await meter.describe()
    minutes = await description.zone()
    zone = plot.Zone(60 * minutes[0], 60 * minutes[1]) if minutes else plot.Zone(0, 0, "UTC")
    width = shutil.get_terminal_size().columns
    lines = plot.lines(intervals, names, zone, await description.rollover_wh(), width)
    if lines:
        print("\n".join(lines))
    else:
        log("the meter has too few intervals in that time to plot")

"""Load-profile intervals as a bar chart in text."""

from dataclasses import dataclass
from itertools import groupby

from mep import Reading, dates
from mep.quantities import unit_of
from mep.reading import decimal
from mepapp.figures import used

_REGISTERS = ("energy_import_wh", "energy_export_wh")
_MOST_ROWS = 62
_PERIODS_S = (900, 3600, 6 * 3600, dates.DAY)
_EIGHTHS = " ▏▎▍▌▋▊▉"

Row = tuple[str, list[int | None]]


@dataclass(frozen=True)
class Zone:
    standard_s: int
    saving_s: int
    name: str = "local time"

    def local(self, interval: Reading, following: Reading | None = None) -> int:
        """An interval's end or, as clocks may change there, the start of the `following` one."""
        offset = self.standard_s + self.saving_s * (following or interval).raw["daylight_saving"]
        return int(interval.raw["time"] + offset)


def lines(
    intervals: list[Reading], names: list[str], zone: Zone, rollover: int | None, width: int
) -> list[str]:
    """Energy in each period or, where no energy is logged, the first channel."""
    if len(intervals) < 2 or not names:
        return []
    span = intervals[-1].raw["time"] - intervals[0].raw["time"]
    period = next((each for each in _PERIODS_S if span <= each * _MOST_ROWS), dates.DAY)
    if registers := [name for name in _REGISTERS if name in names]:
        rows = _energies(intervals, registers, zone, period, rollover)
        return _chart(zone, rows, [name.split("_")[1] + " kWh" for name in registers], 3, width)
    groups = groupby(intervals, lambda interval: (zone.local(interval) - 1) // period)
    last = [list(group)[-1] for _, group in groups]
    rows = [(_label(zone.local(each)), [each.raw.get(names[0])]) for each in last]
    return _chart(zone, rows, names[:1], unit_of(names[0]).decimals, width)


def _label(local: int) -> str:
    return dates.iso(local, "")[:16].replace("T", " ")


def _energies(
    intervals: list[Reading], names: list[str], zone: Zone, period: int, rollover: int | None
) -> list[Row]:
    """Each row runs from its own time to the next row's."""
    rows = []
    start, *rest = intervals
    for _, group in groupby(rest, lambda interval: (zone.local(interval) - 1) // period):
        members = list(group)
        end = members[-1]
        first = {name: start.raw[name] for name in names if name in start}
        moved = used(first, end.raw, rollover)
        rows.append((_label(zone.local(start, members[0])), [moved.get(name) for name in names]))
        start = end
    return rows


def _chart(zone: Zone, rows: list[Row], headings: list[str], places: int, width: int) -> list[str]:
    digits = max(map(len, headings))
    room = max((width - len(rows[0][0])) // len(headings) - digits - 3, 4)
    most = max((value or 0 for _, values in rows for value in values), default=0)

    def cell(value: int | None) -> str:
        if value is None:
            return f"  {'-':>{digits}} {'':{room}}"
        whole, part = divmod(8 * room * max(value, 0) // max(most, 1), 8)
        bar = "█" * whole + _EIGHTHS[part].strip()
        return f"  {decimal(value, places):>{digits}} {bar:{room}}"

    head = f"{zone.name:{len(rows[0][0])}}" + "".join(
        f"  {heading:>{digits}} {'':{room}}" for heading in headings
    )
    return [line.rstrip() for line in (head, *(t + "".join(map(cell, v)) for t, v in rows))]

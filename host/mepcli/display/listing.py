"""A reading for people: in groups, with labels and units, and phases side by side."""

import re
from dataclasses import dataclass, field

from mep import Reading
from mep.formats import decimal, is_time
from mep.units import unit_of

_PHASES = {"l1": "L1", "l2": "L2", "l3": "L3"}
_DIRECTIONS = {"import": "Import", "export": "Export"}
_OVERALL = "Overall"
_THOUSANDS = ("Wh", "varh", "VAh")  # shown as the meter's display has them, with every digit


@dataclass
class _Group:
    """Names that begin with one of `stems`. A word in `columns` picks a column, not a row."""

    title: str
    stems: tuple[str, ...]
    columns: dict[str, str] = field(default_factory=dict)


# A name goes to the group with its longest stem.
_GROUPS = (
    _Group("Meter", ("meter", "time", "local_time", "utc", "daylight", "tariff", "event")),
    _Group("Power", ("power", "demand"), _PHASES),
    _Group("Energy", ("energy", "reactive_energy", "apparent_energy"), _DIRECTIONS),
    _Group("Supply", ("voltage", "current", "frequency", "power_factor", "sin_phase"), _PHASES),
    _Group("Reactive and apparent power", ("reactive_power", "apparent_power"), _PHASES),
    _Group("Counters and other values", ("",), _PHASES),
)
# By a row's words. Any other row is labelled with those.
_LABELS = {
    "meter serial": "Serial number",
    "meter manufacturer": "Manufacturer",
    "meter model": "Model",
    "meter firmware": "Firmware",
    "time": "Time (UTC)",
    "utc offset": "Local time is ahead by",
    "daylight saving": "Summer time (1 = yes)",
    "tariff": "Tariff in force",
    "energy net": "Energy, import less export",
    "energy sum": "Energy, import plus export",
    "sin phase angle": "Sine of the phase angle",
    "voltage angle l1 l2": "Voltage angle, L1 to L2",
    "voltage angle l2 l3": "Voltage angle, L2 to L3",
    "voltage angle l3 l1": "Voltage angle, L3 to L1",
}
_WORDING = (
    (r" t(\d)\b", r", tariff \1"),
    (r" q(\d)\b", r", quadrant \1"),
    (r" max\b", ", highest"),
    (r" min\b", ", lowest"),
    (r" (average|continuous|neutral)\b", r", \1"),
    (r"\bl(\d)\b", r"L\1"),
)


def listing(reading: Reading) -> str:
    """Every value once, with all of its digits."""
    members: dict[str, list[str]] = {group.title: [] for group in _GROUPS}
    for name in reading:
        members[max(_GROUPS, key=lambda group: _fit(name, group)).title].append(name)
    tables = (_table(reading, group, members[group.title]) for group in _GROUPS)
    return "\n\n".join(filter(None, tables))


def _fit(name: str, group: _Group) -> int:
    return max((len(stem) for stem in group.stems if name.startswith(stem)), default=-1)


def _table(reading: Reading, group: _Group, names: list[str]) -> str:
    def rank(name: str) -> tuple[int, int, str]:
        stem = next(at for at, stem in enumerate(group.stems) if name.startswith(stem))
        return stem, _place(name, group)[0].count(" "), name.replace("import", "0")

    rows: dict[tuple[str, str], dict[str, str]] = {}
    for name in sorted(names, key=rank):
        label, column = _place(name, group)
        text, unit = _value(reading, name)
        rows.setdefault((label, unit), {})[column] = text
    if not rows:
        return ""

    used = {column for cells in rows.values() for column in cells}
    columns = [column for column in (*group.columns.values(), _OVERALL) if column in used]
    grid = [[group.title, *(columns if columns != [_OVERALL] else [""]), ""]]
    for (label, unit), cells in rows.items():
        grid.append(["  " + _worded(label), *(cells.get(column, "") for column in columns), unit])
    first, *widths, _ = (max(map(len, column)) for column in zip(*grid, strict=True))
    return "\n".join(
        "  ".join([label.ljust(first), *map(str.rjust, values, widths), unit]).rstrip()
        for label, *values, unit in grid
    )


def _place(name: str, group: _Group) -> tuple[str, str]:
    """The words of its row, and its column."""
    words = name.split("_")
    if unit_of(name).symbol:
        words.pop()
    picking = [word for word in words if word in group.columns]
    if len(picking) != 1 or is_time(name):  # three times would not fit a line
        return " ".join(words), _OVERALL
    words.remove(picking[0])
    return " ".join(words), group.columns[picking[0]]


def _value(reading: Reading, name: str) -> tuple[str, str]:
    unit = unit_of(name)
    if unit.symbol in _THOUSANDS:
        return decimal(reading.raw[name], unit.decimals + 3), "k" + unit.symbol
    return reading.text(name), unit.symbol


def _worded(words: str) -> str:
    if words in _LABELS:
        return _LABELS[words]
    for pattern, replacement in _WORDING:
        words = re.sub(pattern, replacement, words)
    return words[:1].upper() + words[1:]

"""`config.json`: which settings there are, and what the owner chose."""

from mep.channel import DEFAULT_CLIENT_ID, KEY_TYPES, MODES

from . import checks, jsontext
from .textfile import SettingsError, read_text

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .checks import Check

FORMAT_VERSION = 1
BAUD_RATES = (300, 600, 1200, 2400, 4800, 9600, 14400, 19200, 28800, 38400, 57600, 115200)
_SHORTEST_KEY = 16


def schema() -> "dict[str, tuple[Check, Any]]":
    """Each setting's check and default. A function, so that it takes no memory once read."""
    return {
        "version": (checks.whole(1, FORMAT_VERSION), FORMAT_VERSION),
        "meter.key": (checks.key, None),
        "meter.key_type": (checks.one_of(*KEY_TYPES), "basic"),
        "meter.security": (checks.one_of("auto", *MODES), "auto"),
        "meter.client_id": (checks.whole(0, 0xFFFF), DEFAULT_CLIENT_ID),
        "meter.port": (checks.text(255), None),
        "meter.baud": (checks.one_of(*BAUD_RATES), 9600),
        "meter.refresh_s": (checks.scaled(0.5, 10, 1000), 1.5),
        "meter.register": (checks.flag, False),
        "peripheral.manufacturer_id": (checks.whole(0, 0x7FFFFF), 0),
        "peripheral.post_minutes": (checks.off_or(checks.whole(30, 44_640)), 60),
        "peripheral.reregister_hours": (checks.whole(1, 8760), None),
        "peripheral.ask_again": (checks.whole(0, 1_000_000), 0),
        "peripheral.deregister": (checks.flag, False),
        "inputs.pulses": (checks.pins(8), []),
        "inputs.alarms": (checks.pins(8), []),
        "inputs.debounce_ms": (checks.whole(1, 1000), 20),
        "console.format": (checks.one_of("text", "json", "off"), "text"),
    }


class Settings:
    """Checked values by dotted name, as in `settings["meter.baud"]`.

    `overrides` has dotted names too, and wins over `document`. None in either means not given.
    """

    def __init__(self, document: "Any", overrides: "dict[str, Any] | None" = None) -> None:
        known = schema()
        given = _flatten(document, known)
        given.update(
            {name: value for name, value in (overrides or {}).items() if value is not None}
        )
        self._values = {}
        for name, (check, default) in known.items():
            value = given.get(name, default)
            try:
                self._values[name] = None if value is None else check(value)
            except ValueError as problem:
                raise SettingsError(f"{name} {problem}")
        owners: dict[int, str] = {}
        for name, number in self.pins():
            if owners.setdefault(number, name) != name:
                raise SettingsError(f"GPIO {number} is in both {owners[number]} and {name}")
        if self["meter.key"] is None:
            raise SettingsError('meter.key is missing: the least is {"meter": {"key": "..."}}')

    def __getitem__(self, name: str) -> "Any":
        return self._values[name]

    def pins(self) -> "list[tuple[str, int]]":
        """Each GPIO that a setting claims."""
        return [(name, pin) for name in ("inputs.pulses", "inputs.alarms") for pin in self[name]]


def load(path: str, overrides: "dict[str, Any] | None" = None) -> Settings:
    text = read_text(path)
    try:
        if not text.strip():
            raise SettingsError("the file is empty")
        return Settings(jsontext.parse(text), overrides)
    except SettingsError as error:
        raise SettingsError(f"{path}: {error}")


def _flatten(document: "Any", known: "dict[str, Any]") -> "dict[str, Any]":
    if not isinstance(document, dict):
        raise SettingsError("the settings must be one object, in curly brackets")
    version = document.get("version")
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise SettingsError("these settings are for a newer release: their version is too high")
    sections = {name.split(".")[0] for name in known if "." in name}
    flat = {}
    for outer, value in document.items():
        if outer not in sections:
            flat[outer] = value
        elif isinstance(value, dict):
            flat.update({f"{outer}.{inner}": member for inner, member in value.items()})
        elif value is not None:
            raise SettingsError(f"{outer} must be an object, in curly brackets")
    for name in flat:
        if name not in known:
            raise SettingsError(_unknown(name, list(known) + list(sections)))
    return {name: value for name, value in flat.items() if value is not None}


def _unknown(name: str, names: "list[str]") -> str:
    leaf = name.split(".")[-1]

    def distance(other: str) -> int:
        misplaced = 1 + _edits(leaf[:40], other.split(".")[-1])
        return min(_edits(name[:40], other), misplaced)

    nearest = min(sorted(names), key=distance)
    if distance(nearest) <= 3:
        return f"{name!r} is not a setting: did you mean {nearest}?"
    if len(name) - name.find(".") > _SHORTEST_KEY:  # it could be a key in the wrong place
        return f"a name of {len(name)} characters is not a setting"
    return f"{name!r} is not a setting"


def _edits(one: str, other: str) -> int:
    """How many letters must be added, dropped or changed to get from one to the other."""
    row = list(range(len(other) + 1))
    for a in one:
        above, row = row, [row[0] + 1]
        for j, b in enumerate(other):
            row.append(min(row[j] + 1, above[j + 1] + 1, above[j] + (a != b)))
    return row[-1]

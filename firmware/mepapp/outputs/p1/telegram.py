"""A reading as a P1 telegram. No I/O."""

from array import array
from collections import namedtuple

from mep.dates import from_seconds
from mep.formats import decimal, first

from .tariffs import Split

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# A format is its digits, how many of them are decimals, and its unit. We hold thousandths.
Dialect = namedtuple("Dialect", ("header", "period_ms", "baud", "energy", "power", "modern"))
DIALECTS = {
    "dsmr5": Dialect("/OSG5osgp-mep", 1000, 115_200, (9, 3, "kWh"), (5, 3, "kW"), True),
    "mx381": Dialect("/OSG5\\2osgp-mep", 10_000, 9600, (8, 2, "kWh"), (6, 3, "kW"), False),
}
_VOLTAGE = (4, 1, "V")
_CURRENT = (3, 0, "A")
_VOLUME = (8, 3, "m3")
_HEAT = (7, 2, "GJ")
_DEVICE_TYPES = {"gas": 3, "heat": 4, "warm water": 6, "water": 7, "cooling": 10}
_DEVICE_TYPES.update({"heat and cooling": 13, "hot water": 21, "cold water": 22})
_QUALITY = (("sag", 32), ("swell", 36))
_REGISTERS = ("kWh", "m3", "GJ")
_NEEDED = ("energy_import_wh", "energy_export_wh", "power_import_w", "power_export_w")
_BY_PHASE = ("voltage_l{}_v", "current_l{}_a", "power_import_l{}_w", "power_export_l{}_w")
_LONGEST_MESSAGE = 256  # twice this in hex. It gives way where the telegram would be too long.
_LONGEST_TELEGRAM = 1499
_CLOSING_SIZE = 7  # the exclamation mark, the CRC and the line's end
_LONGEST_SERIAL = 48
_LINES_IN_A_PIECE = 10


def _crc_table() -> "array[int]":
    table = array("H", range(256))
    for index in range(256):
        for _ in range(8):
            table[index] = table[index] >> 1 ^ 0xA001 * (table[index] & 1)
    return table


_CRC = _crc_table()


def crc16(data: bytes, crc: int = 0) -> int:
    table = _CRC
    for byte in data:
        crc = crc >> 8 ^ table[(crc ^ byte) & 0xFF]
    return crc


class Reading:
    """The state's parts as one mapping, without the large block that a copy would take."""

    def __init__(self, parts: "list[dict[str, Any]]") -> None:
        self._parts = parts

    def __getitem__(self, name: str) -> "Any":
        return first(self._parts, name)

    def __contains__(self, name: str) -> bool:
        return self[name] is not None

    def get(self, name: str, otherwise: "Any" = None) -> "Any":
        value = self[name]
        return otherwise if value is None else value


def _number(thousandths: int, form: "tuple[int, int, str]") -> str:
    """A value too large for its digits gets more of them. Registers are cut, the rest rounded."""
    digits, places, unit = form
    step = 10 ** (3 - places)
    text = decimal((thousandths + (0 if unit in _REGISTERS else step // 2)) // step, places)
    return "0" * (digits + bool(places) - len(text)) + text + "*" + unit


def _hex(text: str, longest: int) -> str:
    """Not by `bytes.hex`, which on MicroPython gives bytes for an empty text."""
    codes = [ord(char if " " <= char <= "~" else "?") for char in text[:longest]]
    return "".join([f"{code:02X}" for code in codes])


def _stamp(local: int) -> str:
    year, *rest = from_seconds(local)
    return "".join([f"{field:02}" for field in [year % 100] + rest])


def _season(values: Reading) -> str:
    return "S" if values.get("daylight_saving") else "W"


def _quality_lines(values: Reading) -> "list[str]":
    return [
        f"1-0:{12 + 20 * phase}.{code}.0({count:05})"
        for kind, code in _QUALITY
        for phase, count in [(n, values.get(f"{kind}_l{n}_count")) for n in (1, 2, 3)]
        if count is not None
    ]


def _sub_meter_lines(values: Reading, channel: int, modern: bool) -> "list[str]":
    def of(name: str) -> "Any":
        return values.get(f"mbus{channel}_{name}")

    kind = _DEVICE_TYPES.get(of("medium"))
    heat = kind in (4, 10, 13)
    amount = of("energy_wh") if heat else of("volume_m3")
    if not kind or amount is None or amount < 0:
        return []
    number = _number(amount * 36 // 10_000, _HEAT) if heat else _number(amount // 1000, _VOLUME)
    code, stamp = f"0-{channel}:", "".join([c for c in of("local_time")[2:] if c.isdigit()])
    serial = f"{code}96.1.0({_hex(of('serial'), _LONGEST_SERIAL)})"
    if modern:
        return [
            f"{code}24.1.0({kind:03})",
            serial,
            f"{code}24.2.1({stamp}{_season(values)})({number})",
        ]
    digits, unit = number.split("*")
    profile = f"{code}24.3.0({stamp})(00)(60)(1)({code}24.2.1)({unit})"
    return [f"{code}24.1.0({kind})", serial, profile, f"({digits})"]


class Telegrams:
    def __init__(self, dialect: Dialect, obis: "dict[str, str]") -> None:
        """`obis` has the code of each power, voltage and current, by name."""
        self._dialect = dialect
        self._splits = (("1.8.", Split("import")), ("2.8.", Split("export")))
        self._by_phase = [name.format(phase) for name in _BY_PHASE for phase in (1, 2, 3)]
        self._obis = obis

    def build(self, values: Reading, local: "int | None", message: str) -> "list[bytes] | None":
        """In pieces. None if a value that every telegram must have is missing."""
        dialect = self._dialect
        if any(values.get(name, -1) < 0 for name in _NEEDED) or (dialect.modern and local is None):
            return None
        lines = [dialect.header, ""]
        if dialect.modern:
            lines += ["1-3:0.2.8(50)", f"0-0:1.0.0({_stamp(local or 0)}{_season(values)})"]
        if "meter_serial" in values:
            lines.append(f"0-0:96.1.1({_hex(values['meter_serial'], _LONGEST_SERIAL)})")
        for code, split in self._splits:
            for tariff, wh in enumerate(split.update(values), 1):
                lines.append(f"1-0:{code}{tariff}({_number(wh, dialect.energy)})")
        if "tariff" in values:
            lines.append(f"0-0:96.14.0({min(values['tariff'], 2):04})")
        lines += [self._line(name, values) for name in _NEEDED[2:]]
        if dialect.modern and 0 <= values.get("outage_count", -1) < 100_000:
            lines.append(f"0-0:96.7.21({values['outage_count']:05})")
        lines += _quality_lines(values) if dialect.modern else ["0-0:96.13.1()"]
        message_at = len(lines)
        lines.append("0-0:96.13.0()")
        if dialect.modern:
            lines += [self._line(n, values) for n in self._by_phase if values.get(n, -1) >= 0]
        for channel in (1, 2, 3, 4):
            lines += _sub_meter_lines(values, channel, dialect.modern)
        room = (_LONGEST_TELEGRAM - _CLOSING_SIZE - sum([len(line) + 2 for line in lines])) // 2
        lines[message_at] = f"0-0:96.13.0({_hex(message, min(max(room, 0), _LONGEST_MESSAGE))})"
        pieces, crc = [], 0
        lines.append("!")
        while lines:
            text, lines = "\r\n".join(lines[:_LINES_IN_A_PIECE]), lines[_LINES_IN_A_PIECE:]
            pieces.append((text + "\r\n" * bool(lines)).encode())
            crc = crc16(pieces[-1], crc)
        return pieces + [f"{crc:04X}\r\n".encode() if dialect.modern else b"\r\n"]

    def _line(self, name: str, values: Reading) -> str:
        form = {"v": _VOLTAGE, "a": _CURRENT}.get(name[-1], self._dialect.power)
        return f"1-0:{self._obis[name]}({_number(values[name], form)})"

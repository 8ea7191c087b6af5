"""A reading as a P1 telegram. No I/O."""

from array import array
from collections import namedtuple

from mep import dates
from mep.quantities import quantities
from mep.reading import decimal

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
_NEEDED = ("energy_import_wh", "energy_export_wh", "power_import_w", "power_export_w")
_BY_PHASE = ("voltage_l{}_v", "current_l{}_a", "power_import_l{}_w", "power_export_l{}_w")
_LONGEST_MESSAGE = 256  # twice this in hex, which keeps a telegram under 1,500 bytes
_LONGEST_SERIAL = 48


def _crc_table() -> "array[int]":
    table = array("H", range(256))
    for index in range(256):
        for _ in range(8):
            table[index] = table[index] >> 1 ^ 0xA001 * (table[index] & 1)
    return table


_CRC = _crc_table()


def crc16(data: bytes) -> int:
    crc, table = 0, _CRC
    for byte in data:
        crc = crc >> 8 ^ table[(crc ^ byte) & 0xFF]
    return crc


def _number(thousandths: int, form: "tuple[int, int, str]") -> str:
    """A value too large for its digits gets more of them. Energy is cut, the rest rounded."""
    digits, places, unit = form
    step = 10 ** (3 - places)
    text = decimal((thousandths + (0 if unit == "kWh" else step // 2)) // step, places)
    return "0" * (digits + bool(places) - len(text)) + text + "*" + unit


def _hex(text: str, longest: int) -> str:
    return (
        "".join([char if " " <= char <= "~" else "?" for char in text[:longest]])
        .encode()
        .hex()
        .upper()
    )


class Telegrams:
    def __init__(self, dialect: Dialect) -> None:
        self.dialect = dialect
        self._splits = (("1.8.", Split("import")), ("2.8.", Split("export")))
        self._by_phase = [name.format(phase) for name in _BY_PHASE for phase in (1, 2, 3)]
        wanted = self._by_phase + list(_NEEDED)
        self._obis = {each.name: each.obis for each in quantities() if each.name in wanted}

    def build(self, values: "dict[str, Any]", local: "int | None", message: str) -> "bytes | None":
        """None if a value that every telegram must have is missing."""
        dialect = self.dialect
        if any(values.get(name, -1) < 0 for name in _NEEDED) or (dialect.modern and local is None):
            return None
        lines = [dialect.header, ""]
        if dialect.modern:
            year, *rest = dates.from_seconds(local or 0)
            stamp = "".join([f"{field:02}" for field in [year % 100] + rest])
            season = "S" if values.get("daylight_saving") else "W"
            lines += ["1-3:0.2.8(50)", f"0-0:1.0.0({stamp}{season})"]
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
        if not dialect.modern:
            lines.append("0-0:96.13.1()")
        lines.append(f"0-0:96.13.0({_hex(message, _LONGEST_MESSAGE)})")
        if dialect.modern:
            lines += [self._line(n, values) for n in self._by_phase if values.get(n, -1) >= 0]
        data = ("\r\n".join(lines) + "\r\n!").encode()
        return data + (f"{crc16(data):04X}\r\n".encode() if dialect.modern else b"\r\n")

    def _line(self, name: str, values: "dict[str, Any]") -> str:
        form = {"v": _VOLTAGE, "a": _CURRENT}.get(name[-1], self.dialect.power)
        return f"1-0:{self._obis[name]}({_number(values[name], form)})"

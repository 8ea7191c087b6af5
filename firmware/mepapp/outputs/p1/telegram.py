"""A reading as a P1 telegram. No I/O."""

from array import array
from collections import namedtuple

from mep.dates import from_seconds, to_seconds
from mep.formats import decimal, first
from mepapp.figures.localtime import was_summer
from mepapp.outputs.phases import net_watts

from .tariffs import Split

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from mepapp.metering.state import State
    from mepapp.plan import Meter

    Parts = list[dict[str, Any]]  # of a reading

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
_WAYS = ("import", "export")
_BY_PHASE = (
    ("voltage_l{}_v", 0),
    ("current_l{}_a", 0),
    ("power_import_l{}_w", 1),
    ("power_export_l{}_w", -1),
)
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


def _quality_lines(parts: "Parts") -> "list[str]":
    outages = first(parts, "outage_count")
    lines = [f"0-0:96.7.21({outages:05})"] if outages is not None and 0 <= outages < 100_000 else []
    return lines + [
        f"1-0:{12 + 20 * phase}.{code}.0({count:05})"
        for kind, code in _QUALITY
        for phase, count in [(n, first(parts, f"{kind}_l{n}_count")) for n in (1, 2, 3)]
        if count is not None
    ]


def _pieces(lines: "list[str]", checked: bool) -> "list[bytes]":
    """A small heap may have no block for the whole."""
    pieces, crc = [], 0
    while lines:
        text, lines = "\r\n".join(lines[:_LINES_IN_A_PIECE]), lines[_LINES_IN_A_PIECE:]
        pieces.append((text + "\r\n" + "!" * (not lines)).encode())
        crc = crc16(pieces[-1], crc)
    return pieces + [f"{crc:04X}\r\n".encode() if checked else b"\r\n"]


class Telegrams:
    def __init__(self, dialect: Dialect, obis: "dict[str, str]") -> None:
        """`obis` has the code of each power, voltage and current, by name."""
        self._dialect = dialect
        self._splits = Split("import"), Split("export")
        self._obis = obis
        self._stamps: dict[int, str] = {}  # each sub-meter's last stamp and number, and its season

    def of(self, state: "State") -> "list[bytes] | None":
        parts, now = state.parts(), state.time()
        if state.clocks_may_have_changed():  # the reading's own time is from before that
            now = first(parts, "time")
        return self.build(parts, state.meter, now, state.message)

    def build(
        self, parts: "Parts", meter: "Meter", now: "int | None", message: str
    ) -> "list[bytes] | None":
        """None if a value that every telegram must have is missing. `meter` is from the plan."""
        dialect = self._dialect
        registers: list[Any] = [split.registers(parts, meter) for split in self._splits]
        powers = [self._line(f"power_{way}_w", first(parts, f"power_{way}_w")) for way in _WAYS]
        offset, serial = first(parts, "utc_offset_min"), first(parts, "meter_serial")
        if not all(registers + powers):
            return None
        lines = [dialect.header, ""]
        if dialect.modern:
            if now is None or offset is None:
                return None
            season = "WS"[bool(first(parts, "daylight_saving"))]
            lines += ["1-3:0.2.8(50)", f"0-0:1.0.0({_stamp(now + 60 * offset)}{season})"]
        if serial is not None:
            lines.append(f"0-0:96.1.1({_hex(serial, _LONGEST_SERIAL)})")
        for code, pair in enumerate(registers, 1):
            lines += [f"1-0:{code}.8.{n + 1}({_number(pair[n], dialect.energy)})" for n in (0, 1)]
        if tariff := first(parts, "tariff"):
            lines.append(f"0-0:96.14.0({min(tariff, 2):04})")
        lines += powers + (_quality_lines(parts) if dialect.modern else ["0-0:96.13.1()"])
        message_at = len(lines)
        lines.append("0-0:96.13.0()")
        if dialect.modern:
            lines += self._phase_lines(parts, meter.get("phases", 7))
        for channel in (1, 2, 3, 4):
            lines += self._sub_meter_lines(parts, channel, now or 0, meter.get("zone", []))
        room = (_LONGEST_TELEGRAM - _CLOSING_SIZE - sum([len(line) + 2 for line in lines])) // 2
        lines[message_at] = f"0-0:96.13.0({_hex(message, min(max(room, 0), _LONGEST_MESSAGE))})"
        return _pieces(lines, dialect.modern)

    def _line(self, name: str, value: "int | None") -> str:
        if value is None or value < 0:
            return ""
        form = {"v": _VOLTAGE, "a": _CURRENT}.get(name[-1], self._dialect.power)
        return f"1-0:{self._obis[name]}({_number(value, form)})"

    def _phase_lines(self, parts: "Parts", fitted: int) -> "list[str]":
        """A load balancer takes a phase without its power for one without a load."""
        lines = []
        nets = [net_watts(parts, fitted, phase) for phase in (1, 2, 3)]
        for pattern, sign in _BY_PHASE:
            for phase, net in enumerate(nets, 1):
                name = pattern.format(phase)
                value = first(parts, name)
                if value is None and sign and net is not None:
                    value = max(sign * net, 0)
                lines.append(self._line(name, value))
        return [line for line in lines if line]

    def _sub_meter_lines(
        self, parts: "Parts", channel: int, now: int, zone: "list[int]"
    ) -> "list[str]":
        def of(name: str) -> "Any":
            return first(parts, f"mbus{channel}_{name}")

        kind = _DEVICE_TYPES.get(of("medium"))
        heat = kind in (4, 10, 13)
        amount = kind and of("energy_wh" if heat else "volume_m3")
        if amount is None or amount < 0:
            return []
        number = _number(amount * 36 // 10_000, _HEAT) if heat else _number(amount // 1000, _VOLUME)
        code, stamp = f"0-{channel}:", "".join([c for c in of("local_time")[2:] if c.isdigit()])
        serial = f"{code}96.1.0({_hex(of('serial'), _LONGEST_SERIAL)})"
        if not self._dialect.modern:
            digits, unit = number.split("*")
            profile = f"{code}24.3.0({stamp})(00)(60)(1)({code}24.2.1)({unit})"
            return [f"{code}24.1.0({kind})", serial, profile, f"({digits})"]
        if self._stamps.get(channel, "")[:-1] != stamp + number:
            year, *rest = [int(stamp[at : at + 2]) for at in range(0, 12, 2)]
            local, summer = to_seconds(2000 + year, *rest) or 0, first(parts, "daylight_saving")
            self._stamps[channel] = (
                stamp + number + "WS"[was_summer(local, now, bool(summer), zone)]
            )
        stamp += self._stamps[channel][-1]
        return [f"{code}24.1.0({kind:03})", serial, f"{code}24.2.1({stamp})({number})"]

"""What a record measures: the value information codes of EN 13757-3, as data.

Only codes that mean the same in every edition of the standard are here.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    Row = tuple[int, int, str, str | None, int]
    Meaning = tuple[str, str | None, int, int]  # quantity, unit, exponent, multiplier

# A row is: first code, last code, quantity, unit, and the first code's exponent. Each later
# code is worth ten times more, except in durations, which step through `_SECONDS`.
# A quantity without a unit is a count, a name, a date or a set of flags, and has no sign.
_PRIMARY = (
    (0x00, 0x07, "energy", "Wh", -3),
    (0x08, 0x0F, "energy", "J", 0),
    (0x10, 0x17, "volume", "m3", -6),
    (0x18, 0x1F, "mass", "kg", -3),
    (0x20, 0x23, "on_time", "s", 0),
    (0x24, 0x27, "operating_time", "s", 0),
    (0x28, 0x2F, "power", "W", -3),
    (0x30, 0x37, "power", "J/h", 0),
    (0x38, 0x3F, "volume_flow", "m3/h", -6),
    (0x40, 0x47, "volume_flow", "m3/min", -7),
    (0x48, 0x4F, "volume_flow", "m3/s", -9),
    (0x50, 0x57, "mass_flow", "kg/h", -3),
    (0x58, 0x5B, "flow_temperature", "C", -3),
    (0x5C, 0x5F, "return_temperature", "C", -3),
    (0x60, 0x63, "temperature_difference", "K", -3),
    (0x64, 0x67, "external_temperature", "C", -3),
    (0x68, 0x6B, "pressure", "bar", -3),
    (0x6C, 0x6C, "date", None, 0),
    (0x6D, 0x6D, "date_time", None, 0),
    (0x6E, 0x6E, "heat_cost_allocation", "HCA", 0),
    (0x70, 0x73, "averaging_duration", "s", 0),
    (0x74, 0x77, "actuality_duration", "s", 0),
    (0x78, 0x78, "fabrication_number", None, 0),
    (0x79, 0x79, "identification", None, 0),
    (0x7A, 0x7A, "bus_address", None, 0),
)
_AFTER_FB = (
    (0x00, 0x01, "energy", "Wh", 5),
    (0x08, 0x09, "energy", "J", 8),
    (0x10, 0x11, "volume", "m3", 2),
    (0x18, 0x19, "mass", "kg", 5),
    (0x21, 0x21, "volume", "ft3", -1),
    (0x28, 0x29, "power", "W", 5),
    (0x30, 0x31, "power", "J/h", 8),
    (0x58, 0x5B, "flow_temperature", "F", -3),
    (0x5C, 0x5F, "return_temperature", "F", -3),
    (0x60, 0x63, "temperature_difference", "F", -3),
    (0x64, 0x67, "external_temperature", "F", -3),
    (0x74, 0x77, "temperature_limit", "C", -3),
)
_AFTER_FD = (
    (0x08, 0x08, "access_number", None, 0),
    (0x09, 0x09, "medium", None, 0),
    (0x0B, 0x0B, "parameter_set", None, 0),
    (0x0C, 0x0C, "model_version", None, 0),
    (0x0D, 0x0D, "hardware_version", None, 0),
    (0x0E, 0x0E, "firmware_version", None, 0),
    (0x0F, 0x0F, "software_version", None, 0),
    (0x10, 0x10, "customer_location", None, 0),
    (0x11, 0x11, "customer", None, 0),
    (0x17, 0x17, "error_flags", None, 0),
    (0x18, 0x18, "error_mask", None, 0),
    (0x1A, 0x1A, "digital_output", None, 0),
    (0x1B, 0x1B, "digital_input", None, 0),
    (0x24, 0x27, "storage_interval", "s", 0),
    (0x2C, 0x2F, "time_since_readout", "s", 0),
    (0x3A, 0x3A, "dimensionless", "", 0),
    (0x40, 0x4F, "voltage", "V", -9),
    (0x50, 0x5F, "current", "A", -12),
    (0x60, 0x60, "reset_counter", None, 0),
    (0x61, 0x61, "cumulation_counter", None, 0),
    (0x67, 0x67, "supplier_information", None, 0),
    (0x74, 0x74, "battery_remaining", "d", 0),
)
# The fixed structure has codes of its own.
_FIXED = (
    (0x02, 0x0A, "energy", "Wh", 0),
    (0x0B, 0x13, "energy", "J", 3),
    (0x14, 0x1C, "power", "W", 0),
    (0x1D, 0x25, "power", "J/h", 3),
    (0x26, 0x2E, "volume", "m3", -6),
    (0x2F, 0x37, "volume_flow", "m3/h", -6),
    (0x38, 0x38, "temperature", "C", -3),
    (0x39, 0x39, "heat_cost_allocation", "HCA", 0),
)
_SECONDS = (1, 60, 3600, 86_400)
_PER_HOUR = {"m3/min": 60, "m3/s": 3600}

_NO_ERROR = 0x00
_TIMES_A_THOUSAND = 0x7D
_QUALIFIERS = {
    0x3A: "unconverted",  # at metering conditions
    0x3B: "forward",  # only positive contributions are counted
    0x3C: "backward",  # only negative ones
    0x3E: "converted",  # at base conditions
    0x7E: "future",
}


def _find(table: "tuple[Row, ...]", code: int) -> "Meaning | None":
    for first, last, quantity, unit, exponent in table:
        if first <= code <= last:
            if unit == "s":
                return quantity, unit, 0, _SECONDS[code - first]
            exponent += code - first
            if unit in _PER_HOUR:
                return quantity, "m3/h", exponent, _PER_HOUR[unit]
            return quantity, unit, exponent, 1
    return None


def fixed(code: int) -> "Meaning | None":
    """What a counter of the fixed structure measures."""
    return _find(_FIXED, code)


def variable(block: bytes) -> "tuple[Meaning | None, bytes]":
    """What a VIF with its VIFEs measures, and the VIFEs that go on to modify that."""
    if block[0] in (0xFB, 0xFD):
        return _find(_AFTER_FB if block[0] == 0xFB else _AFTER_FD, block[1] & 0x7F), block[2:]
    return _find(_PRIMARY, block[0] & 0x7F), block[1:]


def modifiers(extensions: bytes) -> "tuple[int, tuple[str, ...]] | None":
    """The power of ten that VIFEs apply, and their qualifiers. None if any is not understood."""
    shift = 0
    qualifiers = []
    for byte in extensions:
        code = byte & 0x7F
        if 0x70 <= code <= 0x77:
            shift += code - 0x76
        elif code == _TIMES_A_THOUSAND:
            shift += 3
        elif code in _QUALIFIERS:
            qualifiers.append(_QUALIFIERS[code])
        elif code != _NO_ERROR:
            return None
    return shift, tuple(qualifiers)

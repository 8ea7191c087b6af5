"""The data types of EN 13757-3, lowest byte first. Each gives None for an invalid value."""

from .. import dates

_INVALID_TIME = 0x80
_LAST_YEAR_AFTER_2000 = 80


def reverse(data: bytes) -> bytes:
    return bytes(reversed(data))


def integer(data: bytes, signed: bool) -> "int | None":
    """Types B, C and D. The most negative number is how a meter says "invalid"."""
    value = int.from_bytes(data, "little")
    sign = 1 << 8 * len(data) - 1
    if not signed or value < sign:
        return value
    return None if value == sign else value - 2 * sign


def bcd(data: bytes, signed: bool) -> "int | None":
    """Type A. A leading F is a minus, and any other digit above 9 is an error."""
    digits = reverse(data).hex()
    sign = 1
    if signed and digits[0] == "f":
        sign, digits = -1, digits[1:]
    return sign * int(digits, 10) if digits.isdigit() else None


def real(data: bytes) -> "tuple[int | None, int]":
    """Type H, as a value and a power of ten, with the fewest decimals that identify the real."""
    bits = int.from_bytes(data, "little")
    sign = -1 if bits >> 31 else 1
    scale, fraction = bits >> 23 & 0xFF, bits & 0x7FFFFF
    if scale == 0xFF:
        return None, 0
    mantissa = fraction | 0x800000 if scale else fraction
    shift = 150 - max(scale, 1)  # the real is mantissa / 2**shift
    if shift <= 0:
        return sign * (mantissa << -shift), 0
    # A decimal must be within half a step. The step below a power of two is half as long.
    margin = 2 if fraction else 4
    exponent, power = 0, 1
    while True:
        value = (mantissa * power + (1 << shift - 1)) >> shift
        if abs((value << shift) - mantissa * power) * margin < power:
            return sign * value, exponent
        exponent -= 1
        power *= 10


def text(data: bytes) -> "str | None":
    """Printable ASCII, which is sent last character first."""
    data = reverse(data).strip(b"\0")
    return data.decode() if all(32 <= byte < 127 for byte in data) else None


def _moment(data: bytes, century: int, hour: int, minute: int, second: int) -> "str | None":
    """Meters keep local time, so there is no zone."""
    year = data[0] >> 5 | data[1] >> 4 << 3
    if year > 99:
        return None
    if not century and year <= _LAST_YEAR_AFTER_2000:
        century = 1
    year += 1900 + 100 * century
    seconds = dates.to_seconds(year, data[1] & 0x0F, data[0] & 0x1F, hour, minute, second)
    return None if seconds is None else dates.iso(seconds, "")


def date(data: bytes) -> "str | None":
    """Type G."""
    moment = _moment(data, 0, 0, 0, 0)
    return moment and moment[: len("2000-01-01")]


def date_time(data: bytes) -> "str | None":
    """Type F has four bytes and ends at the minute. Type I has six, and seconds."""
    if len(data) == 4:
        moment = _moment(data[2:], data[1] >> 5 & 3, data[1] & 0x1F, data[0] & 0x3F, 0)
        return None if data[0] & _INVALID_TIME else moment and moment[: -len(":00")]
    moment = _moment(data[3:], 0, data[2] & 0x1F, data[1] & 0x3F, data[0] & 0x3F)
    return None if data[1] & _INVALID_TIME else moment

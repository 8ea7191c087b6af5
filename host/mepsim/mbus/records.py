"""EN 13757-3 data records: writing their values, and finding them in a telegram."""

from collections.abc import Iterator

from mepsim.clock import calendar

FILLER = b"\x2f"
MORE_FOLLOWS = b"\x1f"
EXTENDED = 0x80  # in a DIF, a VIF or an extension of either
VALUE_SIZES = (0, 1, 2, 3, 4, 4, 6, 8, 0, 1, 2, 3, 4, None, 6, None)  # by the DIF's data field

# Headers
VOLUME = bytes.fromhex("0c 13")  # litres, in eight BCD digits
UNCORRECTED_VOLUME = bytes.fromhex("0c 93 3a")  # likewise, at the gas's own temperature
ENERGY = bytes.fromhex("04 06")  # kWh
POWER = bytes.fromhex("04 2b")  # W
FLOW = bytes.fromhex("02 3b")  # litres an hour
FLOW_TEMPERATURE = bytes.fromhex("02 5a")  # tenths of a degree Celsius
RETURN_TEMPERATURE = bytes.fromhex("02 5e")
TIME_F = bytes.fromhex("04 6d")
TIME_I = bytes.fromhex("06 6d")
ERROR_FLAGS = bytes.fromhex("02 fd 17")
VALVE_STATUS = bytes.fromhex("89 40 fd 1a")  # a digital output of subunit 1
VALVE_COMMAND = bytes.fromhex("01 fd 1f")  # remote control


def bcd(value: int) -> bytes:
    """Eight digits, the lowest first."""
    return bytes.fromhex(f"{value % 10**8:08d}")[::-1]


def time_f(second: int) -> bytes:
    """A date and time to the minute."""
    at = calendar(second)
    year = at.year % 100
    return bytes([at.minute, at.hour, (year & 7) << 5 | at.day, year >> 3 << 4 | at.month])


def time_i(second: int) -> bytes:
    """A date and time to the second, with neither weekday nor week."""
    return bytes([second % 60]) + time_f(second) + bytes(1)


def stored_volume(storage: int, litres: int) -> bytes:
    """A whole record of an earlier volume, with a storage number up to 31."""
    return bytes([EXTENDED | (storage & 1) << 6 | VOLUME[0], storage >> 1, VOLUME[1]]) + bcd(litres)


def header_size(data: bytes) -> int | None:
    """The length of the record header that `data` starts with, if it ends."""
    ends = [at for at, byte in enumerate(data) if not byte & EXTENDED][:2]
    return ends[1] + 1 if len(ends) == 2 else None


def split(data: bytes) -> Iterator[tuple[bytes, bytes]]:
    """Each record's header and value, up to the first that is not of a fixed size or is cut."""
    while data := data.lstrip(FILLER):
        start, size = header_size(data), VALUE_SIZES[data[0] & 0x0F]
        if start is None or size is None or start + size > len(data):
            return
        yield data[:start], data[start : start + size]
        data = data[start + size :]

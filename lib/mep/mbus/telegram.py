"""Wired M-Bus telegrams (EN 13757-3): bytes in, values out. What is not understood stays raw."""

from ..errors import MepError
from . import codings, records
from .records import Record
from .summary import summarise

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

__all__ = ("BadTelegram", "Record", "Telegram", "decode")

_START, _STOP = 0x68, 0x16

# The CI field says what follows it.
_APPLICATION_ERROR = 0x70
_VARIABLE, _VARIABLE_MSB_FIRST = 0x72, 0x76
_FIXED, _FIXED_MSB_FIRST = 0x73, 0x77
_NO_HEADER = 0x78
_SHORT_HEADER = 0x7A

_ADDRESS_SIZE = 8
_SHORT_HEADER_SIZE = 4
_FIXED_SIZE = 16

# The bits of Response Info, which the electricity meter stores before a device's telegrams.
_INFO_MSB_FIRST = 0x01
_INFO_FIXED = 0x02
_INFO_DECRYPTED = 0x04
_INFO_SECURITY_FAILED = 0x20
_FAILED_AUTHENTICATIONS = (1, 2)  # in bits 3 and 4

# Under these encryption modes, the plain text starts with two fillers that prove the key.
_SELF_CHECKING_MODES = (5, 7, 15)
_KEY_CHECK = b"\x2f\x2f"
# Higher modes name no encryption. Meters older than the modes put what they like in that field.
_LAST_MODE = 15
_ELECTRICITY = 0x02

_STATUS_BINARY = 0x01
_STATUS_STORED = 0x02
# In the fixed structure, media 0x0A to 0x0E are these, sent with the highest byte first.
_MSB_FIRST_MEDIA = b"\x03\x04\x06\x07\x08"

_MEDIA = {
    0x00: "other",
    0x01: "oil",
    0x02: "electricity",
    0x03: "gas",
    0x04: "heat",  # volume measured at the outlet
    0x05: "steam",
    0x06: "warm water",
    0x07: "water",
    0x08: "heat cost allocator",
    0x0A: "cooling",  # at the outlet
    0x0B: "cooling",  # at the inlet
    0x0C: "heat",  # at the inlet
    0x0D: "heat and cooling",
    0x15: "hot water",
    0x16: "cold water",
}
_ERRORS = {
    0: "unspecified error",
    1: "unimplemented CI field",
    2: "buffer too long",
    3: "too many records",
    4: "premature end of record",
    5: "too many DIFEs",
    6: "too many VIFEs",
    8: "application busy",
    9: "too many readouts",
}


class BadTelegram(MepError):
    kind = "bad_telegram"
    cause = "the M-Bus telegram is damaged"
    advice = (
        "Try again after the sub-meter's next reading. If it persists, ask the utility to check"
        " the M-Bus wiring."
    )


class Telegram:
    """One answer of a sub-meter. What its header lacks is None, or for `serial` empty.

    `raw` is what is not decoded: an encrypted payload, the manufacturer's data, or everything
    from a record whose end cannot be found. `more` says that another telegram follows.
    `error` names the application error that the sub-meter sent in place of its data.
    """

    serial = ""
    manufacturer: "str | None" = None
    version: "int | None" = None
    medium_code: "int | None" = None
    access_number: "int | None" = None
    status: "int | None" = None
    error: "str | None" = None
    encrypted = False
    raw = b""
    more = False
    _whole = True

    def __init__(self) -> None:
        self.records: "list[Record]" = []

    @property
    def medium(self) -> str:
        code = self.medium_code
        return "unknown" if code is None else _MEDIA.get(code) or f"medium 0x{code:02X}"

    def summary(self) -> "dict[str, int]":
        """Those that are surely there of `volume_ml`, `energy_wh`, `power_w`, `flow_ml_h`,
        `flow_temperature_mc` and `return_temperature_mc` (thousandths of a degree Celsius).

        The energy of an electricity meter that sends no total is the sum of its tariffs."""
        whole = self._whole and not self.more
        return summarise(self.records, whole, self.medium_code == _ELECTRICITY)

    def as_dict(self) -> "dict[str, Any]":
        """For JSON. A record's value is exact text, and bytes are hex."""
        return {
            "serial": self.serial,
            "manufacturer": self.manufacturer,
            "version": self.version,
            "medium": self.medium,
            "medium_code": self.medium_code,
            "access_number": self.access_number,
            "status": self.status,
            "error": self.error,
            "encrypted": self.encrypted,
            "records": [record.as_dict() for record in self.records],
            "raw": self.raw.hex(),
            "more": self.more,
        }

    def _read_serial(self, data: bytes, msb_first: bool) -> None:
        self.serial = (data[:4] if msb_first else codings.reverse(data[:4])).hex().upper()

    def _read_address(self, data: bytes, msb_first: bool) -> None:
        _need(data, _ADDRESS_SIZE)
        self._read_serial(data, msb_first)
        packed = _word(data[4:6], msb_first)
        name = "".join([chr(64 + (packed >> shift & 0x1F)) for shift in (10, 5, 0)])
        self.manufacturer = name if name.isalpha() else None
        self.version, self.medium_code = data[6], data[7]

    def _read_payload(self, data: bytes, msb_first: bool, info: int) -> None:
        """The short header, which the long one ends in, and the records."""
        _need(data, _SHORT_HEADER_SIZE)
        self.access_number, self.status = data[0], data[1]
        mode = _word(data[2:4], msb_first) >> 8 & 0x1F
        data = data[_SHORT_HEADER_SIZE:]
        failed = info & _INFO_SECURITY_FAILED or (info >> 3 & 3) in _FAILED_AUTHENTICATIONS
        wrong_key = mode in _SELF_CHECKING_MODES and not data.startswith(_KEY_CHECK)
        locked = bool(mode and (failed or wrong_key or not info & _INFO_DECRYPTED))
        if not (failed or (locked and mode <= _LAST_MODE)):
            self._read_records(data, msb_first)
            # Under a signature that means nothing to us, the records must vouch for themselves.
            if not locked or (self._whole and all(r.quantity or r.about for r in self.records)):
                return
        self.records, self.raw, self.more, self.encrypted = [], data, False, locked

    def _read_records(self, data: bytes, msb_first: bool) -> None:
        self.records, rest = records.variable(data, msb_first)
        if rest and rest[0] in (records.MANUFACTURER_DATA, records.MORE_RECORDS):
            self.more = rest[0] == records.MORE_RECORDS
            self.raw = rest[1:]
        elif rest:
            self.raw = rest
            self._whole = False

    def _read_fixed(self, data: bytes, msb_first: bool) -> None:
        if len(data) != _FIXED_SIZE:
            raise BadTelegram(f"the fixed M-Bus telegram has length {len(data)}, not {_FIXED_SIZE}")
        medium = data[6] >> 6 | data[7] >> 6 << 2
        if 0x0A <= medium <= 0x0E:
            medium, msb_first = _MSB_FIRST_MEDIA[medium - 0x0A], True
        self._read_serial(data, msb_first)
        self.medium_code, self.access_number, self.status = medium, data[4], data[5]
        binary, stored = bool(data[5] & _STATUS_BINARY), bool(data[5] & _STATUS_STORED)
        self.records = records.fixed(data[6:], binary, stored, msb_first)

    def _read(self, ci: int, data: bytes, info: int = 0) -> None:
        if ci in (_VARIABLE, _VARIABLE_MSB_FIRST):
            self._read_address(data, ci == _VARIABLE_MSB_FIRST)
            self._read_payload(data[_ADDRESS_SIZE:], ci == _VARIABLE_MSB_FIRST, info)
        elif ci in (_FIXED, _FIXED_MSB_FIRST):
            self._read_fixed(data, ci == _FIXED_MSB_FIRST)
        elif ci == _SHORT_HEADER:
            self._read_payload(data, False, info)
        elif ci == _NO_HEADER:
            self._read_records(data, False)
        elif ci == _APPLICATION_ERROR:
            code = data[0] if data else 0
            self.error = _ERRORS.get(code) or f"error 0x{code:02X}"
            self.raw = data
        else:
            self.raw = bytes((ci,)) + data


def _word(data: bytes, msb_first: bool) -> int:
    return int.from_bytes(data, "big" if msb_first else "little")


def _need(data: bytes, size: int) -> None:
    if len(data) < size:
        raise BadTelegram("the M-Bus telegram's length is too short for its header")


def _unframe(frame: bytes) -> bytes:
    """The CI field and all that follows it, from 68 L L 68 C A CI ... checksum 16."""
    if frame[0] != _START or frame[3] != _START:
        raise BadTelegram("the M-Bus frame has a wrong start byte")
    length = frame[1]
    if length != frame[2] or length < 3:
        raise BadTelegram(f"the M-Bus frame has wrong length bytes: {length} and {frame[2]}")
    end = 4 + length
    if len(frame) < end + 2:
        raise BadTelegram(f"the M-Bus frame has length {len(frame)}, not {end + 2}")
    if frame[end + 1] != _STOP:
        raise BadTelegram("the M-Bus frame has a wrong stop byte")
    if sum(frame[4:end]) & 0xFF != frame[end]:
        raise BadTelegram("the M-Bus frame has a wrong checksum")
    return frame[6:end]


def _is_frame(data: bytes) -> bool:
    """Two signs of three, so that a frame with a damaged start is still refused as one."""
    return len(data) >= 4 and (data[0] == _START) + (data[1] == data[2]) + (data[3] == _START) >= 2


def _usual_info(data: bytes) -> int:
    """Response Info for a stored telegram that comes without it."""
    if data[:4].hex().isdigit():
        if len(data) == _FIXED_SIZE:
            return _INFO_FIXED
        if data[-1] == 0:
            return 0
    raise BadTelegram("the M-Bus data has neither a frame's start nor a stored telegram's length")


def decode(data: bytes, info: "int | None" = None) -> Telegram:
    """Decode a long frame, or a telegram as ET16 and ET45 store it. Raises only `BadTelegram`.

    A stored telegram is the L bytes after its length byte: the header, the records and a zero,
    or the 16 bytes of the fixed structure. Give the entry's Response Info as `info`, because
    only that tells the byte order, the structure and whether the meter has decrypted it.
    Without `info`, what does not start like a frame is taken to have its lowest bytes first,
    and to be fixed if it has 16 bytes.
    """
    data = bytes(data)
    telegram = Telegram()
    if info is None and _is_frame(data):
        data = _unframe(data)
        telegram._read(data[0], data[1:])
        return telegram
    if info is None:
        info = _usual_info(data)
    if info & _INFO_FIXED:
        telegram._read(_FIXED_MSB_FIRST if info & _INFO_MSB_FIRST else _FIXED, data)
        return telegram
    # The meter cuts the last telegram short when the entry is full.
    telegram._whole = data.endswith(b"\0")
    ci = _VARIABLE_MSB_FIRST if info & _INFO_MSB_FIRST else _VARIABLE
    telegram._read(ci, data[:-1] if telegram._whole else data, info)
    return telegram

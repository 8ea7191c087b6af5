"""Names that are safe in a topic and an ID, whatever a meter calls itself."""

import binascii
import hashlib

_LONGEST = 32


def fingerprint(text: str, digits: int) -> str:
    return binascii.hexlify(hashlib.sha256(text.encode()).digest()).decode()[:digits]


def meter_id(serial: str) -> str:
    """An ordinary serial number as it is; any other with a fingerprint to keep it distinct."""
    safe = "".join([c for c in serial if c < "\x7f" and (c.isalpha() or c.isdigit() or c == "-")])
    if safe == serial and len(safe) <= _LONGEST:
        return safe
    return safe[:_LONGEST] + "_" + fingerprint(serial, 12)


class Topics:
    """Where one meter's messages go."""

    def __init__(self, prefix: str, meter: str) -> None:
        self.meter = meter
        self.state = f"{prefix}/{meter}/state"
        self.availability = f"{prefix}/{meter}/availability"
        self.status = f"{prefix}/{meter}/status"
        self.event = f"{prefix}/{meter}/event"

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


def client_name(will_topic: str) -> str:
    return "mep" + fingerprint(will_topic, 20)  # every broker takes 23 letters and digits


class Topics:
    """Where one meter's messages go."""

    def __init__(self, start: str) -> None:
        self.state = start + "state"
        self.availability = start + "availability"
        self.status = start + "status"
        self.event = start + "event"

"""The broker's address, as the owner writes it."""

from collections import namedtuple

Broker = namedtuple("Broker", ("host", "port", "tls", "user", "password"))

_PORTS = {"mqtt": 1883, "mqtts": 8883}
_DIGITS = "0123456789"
_HEX = _DIGITS + "abcdef"
_LETTERS = _HEX + "ghijklmnopqrstuvwxyz-_"
_FORM = "must be like host, host:1883 or mqtts://user:password@host:8883"


def parse_url(text: str) -> Broker:
    """Raises a ValueError that never quotes `text`, which may hold a password."""
    scheme, _, rest = text.strip().partition("://")
    scheme = scheme.lower()
    if scheme not in _PORTS:
        raise ValueError(_FORM)
    login, _, address = rest.rpartition("@")
    user, _, password = login.partition(":")
    host, port = _split(address.rstrip("/").lower())
    return Broker(host, port or _PORTS[scheme], scheme == "mqtts", _plain(user), _plain(password))


def _split(address: str) -> "tuple[str, int | None]":
    if address.startswith("["):
        host, bracket, rest = address[1:].partition("]")
        good = bool(bracket) and rest[:1] in ("", ":") and _made_of(host, _HEX + ":.", 45)
        colon, port = rest[:1], rest[1:]
    else:
        host, colon, port = address.partition(":")
        good = all(_made_of(label, _LETTERS, 63) for label in host.split("."))
    if not good:
        raise ValueError(_FORM)
    if not colon:
        return host, None
    if not (_made_of(port, _DIGITS, 5) and 0 < int(port) < 65_536):
        raise ValueError("must be an address with a port from 1 to 65535")
    return host, int(port)


def _made_of(text: str, allowed: str, longest: int) -> bool:
    return 0 < len(text) <= longest and all(char in allowed for char in text)


def _plain(escaped: str) -> "str | None":
    """With each %XX undone; None if empty."""
    pieces = escaped.split("%")
    data = pieces[0].encode()
    for piece in pieces[1:]:
        if len(piece) < 2 or not _made_of(piece[:2].lower(), _HEX, 2):
            raise ValueError("must be written with %25 for a % in the user or password")
        data += bytes([int(piece[:2], 16)]) + piece[2:].encode()
    try:
        return data.decode() or None
    except UnicodeError:
        raise ValueError("must be written with a user and password in UTF-8")

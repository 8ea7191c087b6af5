"""Taking out of a table whatever tells whose meter it is."""

from collections.abc import Iterable

from .notation import Table
from .scope import Decoded, Secrecy

_PLACEHOLDER = b"MASKED"
_FEWEST_DISTINCT_BYTES = 6  # of a secret that cannot turn up elsewhere by chance


def masked(table: Table, decoded: Decoded) -> bytes:
    """The table with its marked fields blanked.

    Unless it is harmless, so is every byte that no field explains: those that are reserved, left
    over from earlier entries, or beyond what could be decoded.
    """
    data = decoded.data
    kept = bytearray(data if table.harmless else len(data))
    for span in decoded.spans:
        if span.secrecy is Secrecy.PUBLIC:
            kept[span.start : span.end] = data[span.start : span.end]
    for span in decoded.spans:
        if span.secrecy is not Secrecy.PUBLIC:
            size, original = span.end - span.start, data[span.start : span.end]
            text = _PLACEHOLDER if span.is_text and original.strip(b"\0 ") else b""
            kept[span.start : span.end] = text.ljust(size, b"\0")[:size]
    return bytes(kept)


def without_keys(decoded: Decoded) -> bytes:
    """The table with zeros for its keys, and for what may hold more of them."""
    data = bytearray(decoded.data[: decoded.reach].ljust(len(decoded.data), b"\0"))
    for span in decoded.spans:
        if span.secrecy is Secrecy.KEY:
            data[span.start : span.end] = bytes(span.end - span.start)
    return bytes(data)


def identifiers(decoded: Decoded) -> set[bytes]:
    """The keys and the marked texts, for `scrubbed` to look for."""
    return {
        decoded.data[span.start : span.end].strip(b"\0 ")
        for span in decoded.spans
        if span.secrecy is Secrecy.KEY or (span.secrecy is Secrecy.PRIVATE and span.is_text)
    }


def scrubbed(data: bytes, secrets: Iterable[bytes]) -> bytes:
    """Blank any copy of a secret, in case a real meter keeps one where the guide shows none."""
    for secret in sorted(secrets, key=len, reverse=True):
        if len(set(secret)) >= _FEWEST_DISTINCT_BYTES and secret != _PLACEHOLDER:
            data = data.replace(secret, bytes(len(secret)))
    return data

"""A record of frames that is safe to post in public."""

import struct

from mep import LineError, Link, messages
from mep.tables import registers, system
from mep.tables.layout import table_name

FORMAT_VERSION = 1
_HEADER = f"""\
# osgp-mep frame trace, format {FORMAT_VERSION}. Times are in ms.
# Left out: keys, digests, sequence numbers, cipher text, every byte that failed verification,
# and the contents of all tables but those that give the meter's model and dimensions.
"""
# These say what kind of meter it is, and nothing about whose it is or what they consume.
_PUBLIC = {registers.BT22, registers.BT27} | {
    layout.table for layout in (system.BT00, system.BT15, system.BT21, system.ET11, system.ET42)
}
_BT01_BEFORE_SERIAL = 16


class Trace:
    """Set `channel.trace` to one of these."""

    def __init__(self, link: Link) -> None:
        self._link = link
        self._start = link.clock.now()
        self._lines: list[str] = []

    def __call__(self, message: bytes, outcome: bytes | LineError | None) -> None:
        link = self._link
        table = struct.unpack_from(">H", message, 1)[0] if message else -1
        self._add(link.sent_at, f"> {self._request(message, table)}")

        data = link.reception.data
        zeros = len(data) - len(data.lstrip(b"\0"))
        verdict = self._verdict(message, table, outcome)
        self._add(link.clock.now(), f"< {len(data)} bytes, the first {zeros} zero: {verdict}")

    def note(self, text: str) -> None:
        self._lines.append(f"# {text}")

    def text(self) -> str:
        return _HEADER + "\n".join(self._lines) + "\n"

    def _add(self, at: int, text: str) -> None:
        self._lines.append(f"{max(at - self._start, 0):6} {text}")

    @staticmethod
    def _request(message: bytes, table: int) -> str:
        if not message:
            return "TLS handshake"
        partial = message[0] in (messages.PARTIAL_READ, messages.PARTIAL_WRITE)
        return f"{message[: 8 if partial else 5].hex(' ')}  ({table_name(table)})"

    @staticmethod
    def _verdict(message: bytes, table: int, outcome: bytes | LineError | None) -> str:
        if outcome is None:
            return "accepted, a step in setting up the session"
        if isinstance(outcome, LineError):
            return outcome.kind
        shown = messages.READ_REPLY_HEADER
        if table in _PUBLIC:
            shown = len(outcome)
        elif table == system.BT01.table and not any(message[3:-2]):
            shown += _BT01_BEFORE_SERIAL
        hidden = f" and {len(outcome) - shown} more" if len(outcome) > shown else ""
        return f"verified {outcome[:shown].hex(' ')}{hidden}"

"""Everything that the library raises. Each error says whose fault it was and what to try.

Those that a working line never raises, and those of TLS, are loaded when they are first named.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .rare_errors import BadKey as BadKey
    from .rare_errors import NoAnswer as NoAnswer
    from .rare_errors import NotRecorded as NotRecorded
    from .rare_errors import ProcedureFailed as ProcedureFailed
    from .rare_errors import TooLarge as TooLarge
    from .rare_errors import TransactionFailed as TransactionFailed
    from .rare_errors import UnknownSize as UnknownSize
    from .rare_errors import WearLimit as WearLimit
    from .tls_errors import NoTls as NoTls
    from .tls_errors import SessionLost as SessionLost
    from .tls_errors import WrongKeyType as WrongKeyType
    from .wiring_errors import CutShort as CutShort
    from .wiring_errors import Echo as Echo
    from .wiring_errors import EndlessZeros as EndlessZeros
    from .wiring_errors import NoReply as NoReply


class MepError(Exception):
    """The base of the library's errors. `kind` names it in counters and status reports."""

    kind = "error"
    cause = "the meter could not be read"
    advice = ""

    def __str__(self) -> str:
        return str(self.args[0]) if self.args else self.cause


class LineError(MepError):
    """No authentic reply arrived. The same request may work next time."""

    # True when the meter has plainly answered, so that no better reply is worth waiting for.
    answered = False


class PortError(LineError):
    kind = "port_error"
    cause = "the serial port failed"
    advice = "Check that the adapter is plugged in and that no other program has it open."


class Noise(LineError):
    kind = "noise"
    cause = "the line delivers bytes that are not a reply"
    advice = "Check the baud rate and the ground. Keep the cable under 4 m and away from mains."


class BadDigest(Noise):
    kind = "bad_digest"
    cause = "the reply failed verification"


class KeyRejected(LineError):
    kind = "key_rejected"
    cause = "the meter rejects the key"
    advice = (
        "Enter the key exactly as the utility gave it, capitals included."
        " Twenty characters that look like hex are still text."
        " A meter that requires TLS also rejects the right key under rc4 and digest."
    )
    answered = True


_REFUSALS = {
    0x01: "it does not know the request",
    0x02: "it does not support the request",
    0x03: "the key does not permit it",
    0x04: "the operation is not possible",
    0x05: "the table, or that part of it, is not available",
}


class Refused(MepError):
    """The meter understood the request and said no, with the response code `code`."""

    kind = "refused"

    def __init__(self, what: str, code: int) -> None:
        reason = _REFUSALS.get(code, "no reason is known")
        super().__init__(f"the meter refused to {what}: {reason} (code 0x{code:02X})")
        self.code = code


class BadTable(MepError):
    """An authentic table that makes no sense, or in a format that the library cannot decode."""

    kind = "bad_table"
    advice = "Please report this meter, with the trace from `mep doctor --trace`."


def __getattr__(name: str) -> object:
    if not name[0].isupper():
        raise AttributeError(name)
    group = "rare"
    if name in ("NoTls", "SessionLost", "WrongKeyType"):
        group = "tls"
    elif name in ("NoReply", "EndlessZeros", "Echo", "CutShort"):
        group = "wiring"
    return getattr(__import__(f"mep.{group}_errors", None, None, (name,)), name)

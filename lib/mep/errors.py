"""Everything that the library raises. Each error says whose fault it was and what to try.

Those that polling never meets, and those of TLS, are loaded when they are first named.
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


class NoReply(LineError):
    kind = "no_reply"
    cause = "the meter does not answer"
    advice = (
        "Check ENABLE and ground, and try swapping TX and RX. Ask the utility whether the port"
        " is switched on. A meter in an optical session is silent for up to ten minutes."
    )


class EndlessZeros(LineError):
    kind = "endless_zeros"
    cause = "the line delivers endless zeros"
    advice = (
        "The polarity or the levels are wrong. The port speaks RS-232:"
        " use a transceiver such as the MAX3232, and check its power."
    )


class Echo(LineError):
    kind = "echo"
    cause = "the request comes back and the meter does not answer"
    advice = "TX is wired to RX. Look for a short or a loopback plug."


class CutShort(LineError):
    kind = "cut_short"
    cause = "the meter's reply was cut short"
    advice = (
        "If only long replies suffer, ENABLE is too weak: it powers the meter's transmitter"
        " and needs 5 to 12 V at up to 10 mA."
    )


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
    group = "tls" if name in ("NoTls", "SessionLost", "WrongKeyType") else "rare"
    return getattr(__import__(f"mep.{group}_errors", None, None, (name,)), name)

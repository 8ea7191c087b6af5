"""Everything that the library raises. Each error says whose fault it was and what to try."""


class MepError(Exception):
    """The base of the library's errors. `kind` names it in counters and status reports."""

    kind = "error"
    cause = "the meter could not be read"
    advice = ""

    def __str__(self) -> str:
        return str(self.args[0]) if self.args else self.cause


class BadKey(MepError):
    """The key is not in a form that could be right. Nothing was sent."""

    kind = "bad_key"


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


class WrongKeyType(KeyRejected):
    kind = "wrong_key_type"
    advice = "Change the key type."


class NoTls(LineError):
    kind = "no_tls"
    cause = "the meter does not take TLS"
    advice = "TLS needs meter firmware 4.60 or later. For an older meter, set security to rc4."
    answered = True


class SessionLost(LineError):
    kind = "session_lost"
    cause = "the meter keeps ending the TLS session"
    advice = Noise.advice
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


_RESULTS = {
    None: "the meter took it, but no answer appeared",
    1: "it did not complete",
    2: "a parameter is invalid",
    3: "it conflicts with the meter's set-up",
    4: "it came at the wrong time",
    5: "the key does not permit it",
    6: "the meter does not know it",
    7: "the meter's table is full",
}


class ProcedureFailed(MepError):
    """A procedure's `result` was not 0. It is None if no answer appeared."""

    kind = "procedure_failed"

    def __init__(self, number: int, result: "int | None") -> None:
        name = f"{'EP' if number & 0x800 else 'BP'}{number & 0x7FF:02}"
        code = "" if result is None else f" (result {result})"
        super().__init__(f"{name} failed: {_RESULTS.get(result, 'no reason is known')}{code}")
        self.result = result


class TransactionFailed(MepError):
    kind = "transaction_failed"


class TooLarge(MepError):
    """Data that the meter would cut short. Nothing was sent."""

    kind = "too_large"


class WearLimit(MepError):
    """One more write would wear the memory faster than is allowed. Try again in `wait_ms`."""

    kind = "wear_limit"

    def __init__(self, wait_ms: int) -> None:
        super().__init__(f"the wear limit allows no write for {wait_ms // 60_000 + 1} minutes")
        self.wait_ms = wait_ms


class NotRecorded(MepError):
    """The meter is not set up to keep what was asked for."""

    kind = "not_recorded"


class NoAnswer(MepError):
    """The meter took a request for an M-Bus device, and it came to nothing."""

    kind = "no_answer"
    advice = "The device may be asleep, out of battery or unplugged."


class BadTable(MepError):
    """An authentic table that makes no sense, or in a format that the library cannot decode."""

    kind = "bad_table"
    advice = "Please report this meter, with the trace from `mep doctor --trace`."

"""The errors of a line that is silent or wired wrongly. They are imported from `errors`."""

from .errors import LineError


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

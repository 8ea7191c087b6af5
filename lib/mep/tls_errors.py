"""The errors of TLS. They are imported from `errors`, like the others."""

from .errors import KeyRejected, LineError, Noise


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

"""How a session fails: mbedTLS's error codes and the alerts that go with them."""

from enum import IntEnum

WARNING = 1
FATAL = 2


class Error(IntEnum):
    """An mbedTLS 2.16 error code, made positive as ET89 reports it."""

    INTERNAL_ERROR = 0x6C00
    UNKNOWN_IDENTITY = 0x6C80
    BAD_HS_PROTOCOL_VERSION = 0x6E80
    BAD_INPUT_DATA = 0x7100
    INVALID_MAC = 0x7180
    INVALID_RECORD = 0x7200
    NO_CIPHER_CHOSEN = 0x7380
    UNEXPECTED_MESSAGE = 0x7700
    FATAL_ALERT_MESSAGE = 0x7780
    BAD_HS_CLIENT_HELLO = 0x7900
    BAD_HS_CLIENT_KEY_EXCHANGE = 0x7C00
    BAD_HS_FINISHED = 0x7E80


class Alert(IntEnum):
    """A TLS alert's description."""

    CLOSE_NOTIFY = 0
    UNEXPECTED_MESSAGE = 10
    BAD_RECORD_MAC = 20
    HANDSHAKE_FAILURE = 40
    DECODE_ERROR = 50
    PROTOCOL_VERSION = 70
    INTERNAL_ERROR = 80


class SessionError(Exception):
    """Ends a session. `alert` is None for the errors that mbedTLS keeps to itself."""

    def __init__(self, error: Error, alert: Alert | None = None) -> None:
        super().__init__(error.name)
        self.error = error
        self.alert = alert


class IdentityError(SessionError):
    """The client's identity is malformed or names no key."""


class WrongKeyError(SessionError):
    """The client's Finished does not decrypt."""

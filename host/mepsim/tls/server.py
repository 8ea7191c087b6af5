"""One port's TLS service: MEP's request and response codes around a connection."""

from collections.abc import Callable, Mapping
from contextlib import suppress

from mepsim.tls.connection import Connection, State
from mepsim.tls.errors import Alert, Error, IdentityError, SessionError, WrongKeyError
from mepsim.tls.records import TLS_1_2, Content, split
from mepsim.tls.watchdog import NonceWatchdog

TERMINATE = 0x57
HANDSHAKE = 0x58
HANDSHAKE_CONTINUED = 0x59
TABLE = 0x80
CODES = frozenset({TERMINATE, HANDSHAKE, HANDSHAKE_CONTINUED, TABLE})

OK = 0x00
TLS_ERROR = 0x01
INVALID_IDENTITY_OR_KEY = 0x03
OUT_OF_TURN = 0x0A

Execute = Callable[[bytes, int], bytes]


def is_unmistakable(body: bytes) -> bool:
    """Whether a frame is a code and whole TLS 1.2 records, which no other frame is by chance."""
    try:
        return body[0] in CODES and all(record.version == TLS_1_2 for record in split(body[1:]))
    except SessionError:
        return False


class Server:
    """Answers the frames that start with one of `CODES`.

    `keys` maps an identity's key ID to its pre-shared key. Each handshake asks `random` for the
    server random and then for the session ID.

    The guide does not say whether an alert follows response code 0x01, nor which code a wrong
    key gets: `send_alerts` and `wrong_key_code` choose.
    """

    def __init__(self, keys: Mapping[int, bytes], random: Callable[[int], bytes]) -> None:
        self.random = random
        self.send_alerts = True
        self.wrong_key_code = INVALID_IDENTITY_OR_KEY
        self.last_error = 0
        self.errors = 0
        self.handshakes = 0
        self._keys = keys
        self._connection: Connection | None = None
        self._watchdog = NonceWatchdog()
        self._fail_next = False

    @property
    def handshake_state(self) -> int:
        """mbedTLS's number for it: 0 with no session, 16 once one is established."""
        return int(self._connection.state if self._connection else State.HELLO_REQUEST)

    @property
    def established(self) -> bool:
        return self.handshake_state == State.HANDSHAKE_OVER

    @property
    def client_id(self) -> int | None:
        """The established session's client ID."""
        connection = self._connection
        return connection.identity.client_id if connection and self.established else None

    @property
    def key_id(self) -> int | None:
        """The established session's key ID."""
        connection = self._connection
        return connection.identity.key_id if connection and self.established else None

    @property
    def nonces_reused(self) -> int:
        """How many client records had the key and nonce of an earlier one, but other bytes."""
        return self._watchdog.reused

    def reset(self) -> None:
        """Forget the session, as a restart does. The counters and `last_error` stay."""
        self._connection = None

    def fail_next(self) -> None:
        """End a session with a fatal alert at its next table request, which is not executed."""
        self._fail_next = True

    def handle(self, body: bytes, execute: Execute) -> bytes:
        """The reply's body. `execute(request, key_id)` answers a decrypted request."""
        try:
            return self._dispatch(bytes(body), execute)
        except SessionError as failure:
            return self._fail(failure)

    def _dispatch(self, body: bytes, execute: Execute) -> bytes:
        code, data = body[0] if body else None, body[1:]
        if code == TERMINATE and data:
            self.reset()
            return bytes([OK])
        if code == HANDSHAKE:
            self._connection = Connection(self._keys, self.random, self._watchdog)
            return self._shake(self._connection, data)
        if code == HANDSHAKE_CONTINUED:
            if self._connection and not self.established:
                return self._shake(self._connection, data)
            return bytes([OUT_OF_TURN])
        if code == TABLE:
            self._watch(data)
            if self._connection and self.established:
                return self._serve(self._connection, data, execute)
            return bytes([OUT_OF_TURN])
        raise SessionError(Error.BAD_INPUT_DATA)

    def _shake(self, connection: Connection, data: bytes) -> bytes:
        records = connection.shake(data)
        if self.established:
            self.handshakes += 1
        return self._succeed(connection, records)

    def _watch(self, data: bytes) -> None:
        with suppress(SessionError):  # broken framing is for the connection to object to
            for record in split(data):
                self._watchdog.observe(record)

    def _serve(self, connection: Connection, data: bytes, execute: Execute) -> bytes:
        if self._fail_next:
            self._fail_next = False
            raise SessionError(Error.INTERNAL_ERROR, Alert.INTERNAL_ERROR)
        records = b""
        if request := connection.read(data):
            reply = execute(request, connection.identity.key_id)
            records = connection.write(Content.APPLICATION_DATA, reply)
        return self._succeed(connection, records)

    def _succeed(self, connection: Connection, records: bytes) -> bytes:
        if connection.closed:
            records += connection.alert(Alert.CLOSE_NOTIFY)
            self.reset()
        return bytes([OK]) + records

    def _fail(self, failure: SessionError) -> bytes:
        connection = self._connection
        self.reset()
        self.last_error = int(failure.error)
        self.errors += 1
        if isinstance(failure, IdentityError):
            return bytes([INVALID_IDENTITY_OR_KEY])
        code = self.wrong_key_code if isinstance(failure, WrongKeyError) else TLS_ERROR
        if code == TLS_ERROR and self.send_alerts and connection and failure.alert is not None:
            return bytes([code]) + connection.alert(failure.alert)
        return bytes([code])

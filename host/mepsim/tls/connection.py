"""One TLS session, from its ClientHello to its end."""

import hmac
from collections.abc import Callable, Mapping
from enum import IntEnum

from mepsim.tls import messages
from mepsim.tls.encoding import vector
from mepsim.tls.errors import (
    FATAL,
    WARNING,
    Alert,
    Error,
    IdentityError,
    SessionError,
    WrongKeyError,
)
from mepsim.tls.messages import HEADER_SIZE, ClientHello, Identity, Message
from mepsim.tls.records import TLS_1_2, Cipher, Content, Record, split
from mepsim.tls.schedule import Schedule
from mepsim.tls.watchdog import NonceWatchdog

CHANGE_CIPHER_SPEC = b"\x01"


class State(IntEnum):
    """mbedTLS's handshake states, less those that this server passes straight through."""

    HELLO_REQUEST = 0
    CLIENT_HELLO = 1
    SERVER_HELLO = 2
    CLIENT_KEY_EXCHANGE = 8
    CLIENT_CHANGE_CIPHER_SPEC = 10
    CLIENT_FINISHED = 11
    SERVER_CHANGE_CIPHER_SPEC = 12
    HANDSHAKE_OVER = 16


class Connection:
    """Takes the client's records a frame at a time. It is of no use after a `SessionError`."""

    # Set as the handshake comes to them.
    identity: Identity
    _hello: ClientHello
    _server_random: bytes
    _schedule: Schedule

    def __init__(
        self, keys: Mapping[int, bytes], random: Callable[[int], bytes], watchdog: NonceWatchdog
    ) -> None:
        self.state = State.CLIENT_HELLO
        self.closed = False  # by the client's close_notify
        self._keys = keys
        self._random = random
        self._watchdog = watchdog
        self._transcript = b""
        self._partial = b""  # a handshake message whose end is in a later record
        self._reading: Cipher | None = None
        self._writing: Cipher | None = None

    def shake(self, data: bytes) -> bytes:
        """The answer to a flight, which is empty until the flight is whole."""
        for record in split(data):
            self._handshake_record(record)
        if self.closed:
            return b""
        if self._partial or self.state is State.CLIENT_HELLO:
            raise self._unexpected()
        if self.state is State.SERVER_HELLO:
            return self._greet()
        if self.state is State.SERVER_CHANGE_CIPHER_SPEC:
            return self._finish()
        return b""

    def read(self, data: bytes) -> bytes:
        """A frame's application data, once every record of the frame has proved genuine."""
        plain = b""
        for record in split(data):
            fragment = self._open(record)
            if record.content is Content.APPLICATION_DATA:
                plain += fragment
            elif record.content is Content.ALERT:
                self._on_alert(fragment)
            else:
                raise self._unexpected()
        return plain

    def write(self, content: Content, plain: bytes) -> bytes:
        """A record, encrypted if the server's ChangeCipherSpec has gone out."""
        fragment = self._writing.seal(content, plain) if self._writing else plain
        return bytes(Record(content, TLS_1_2, fragment))

    def alert(self, alert: Alert) -> bytes:
        level = WARNING if alert is Alert.CLOSE_NOTIFY else FATAL
        return self.write(Content.ALERT, bytes([level, alert]))

    def _open(self, record: Record) -> bytes:
        if self.closed:
            raise self._unexpected()
        agreed = self.state is not State.CLIENT_HELLO
        if record.version[0] != TLS_1_2[0] or (agreed and record.version != TLS_1_2):
            raise SessionError(Error.INVALID_RECORD)
        return self._reading.open(record) if self._reading else record.fragment

    def _handshake_record(self, record: Record) -> None:
        if self._reading:
            self._watchdog.observe(record)
        try:
            fragment = self._open(record)
        except SessionError as failure:
            if failure.error is Error.INVALID_MAC and self.state is State.CLIENT_FINISHED:
                raise WrongKeyError(failure.error, failure.alert) from None
            raise
        match record.content:
            case Content.HANDSHAKE:
                self._on_handshake(fragment)
            case Content.CHANGE_CIPHER_SPEC:
                self._on_change_cipher_spec(fragment)
            case Content.ALERT:
                self._on_alert(fragment)
            case _:
                raise self._unexpected()

    def _on_handshake(self, fragment: bytes) -> None:
        self._partial += fragment
        size = HEADER_SIZE + int.from_bytes(self._partial[1:HEADER_SIZE], "big")
        if len(self._partial) < size:
            return
        if len(self._partial) > size:  # in this suite, no client message directly follows another
            raise self._unexpected()
        message, self._partial = self._partial, b""
        body = message[HEADER_SIZE:]
        match self.state, message[0]:
            case State.CLIENT_HELLO, Message.CLIENT_HELLO:
                self._on_client_hello(body)
            case State.CLIENT_KEY_EXCHANGE, Message.CLIENT_KEY_EXCHANGE:
                self._on_client_key_exchange(body)
            case State.CLIENT_FINISHED, Message.FINISHED:
                self._on_finished(body)
            case _:
                raise self._unexpected()
        self._transcript += message

    def _on_client_hello(self, body: bytes) -> None:
        self._hello = messages.parse_client_hello(body)
        self.state = State.SERVER_HELLO

    def _on_client_key_exchange(self, body: bytes) -> None:
        self.identity = messages.parse_client_key_exchange(body)
        psk = self._keys.get(self.identity.key_id)
        if psk is None:
            raise IdentityError(Error.UNKNOWN_IDENTITY)
        self._schedule = Schedule(psk, self._hello.random, self._server_random)
        self.state = State.CLIENT_CHANGE_CIPHER_SPEC

    def _on_change_cipher_spec(self, fragment: bytes) -> None:
        if self.state is not State.CLIENT_CHANGE_CIPHER_SPEC or self._partial:
            raise self._unexpected()
        if fragment != CHANGE_CIPHER_SPEC:
            raise SessionError(Error.INVALID_RECORD)
        self._reading = self._schedule.client
        self._watchdog.follow(self._reading.fingerprint)
        self.state = State.CLIENT_FINISHED

    def _on_finished(self, body: bytes) -> None:
        expected = self._schedule.verify_data(b"client finished", self._transcript)
        if not hmac.compare_digest(body, expected):
            raise SessionError(Error.BAD_HS_FINISHED, Alert.DECODE_ERROR)
        self.state = State.SERVER_CHANGE_CIPHER_SPEC

    def _on_alert(self, fragment: bytes) -> None:
        if len(fragment) != 2:
            raise SessionError(Error.INVALID_RECORD)
        level, description = fragment
        if level != WARNING:
            raise SessionError(Error.FATAL_ALERT_MESSAGE)
        self.closed = description == Alert.CLOSE_NOTIFY

    def _greet(self) -> bytes:
        self._server_random = self._random(messages.RANDOM_SIZE)
        session_id = self._random(messages.SESSION_ID_SIZE)
        hello = messages.server_hello(self._hello, self._server_random, session_id)
        self.state = State.CLIENT_KEY_EXCHANGE
        return self._send(Message.SERVER_HELLO, hello) + self._send(Message.SERVER_HELLO_DONE, b"")

    def _finish(self) -> bytes:
        change = self.write(Content.CHANGE_CIPHER_SPEC, CHANGE_CIPHER_SPEC)
        self._writing = self._schedule.server
        verify_data = self._schedule.verify_data(b"server finished", self._transcript)
        self.state = State.HANDSHAKE_OVER
        return change + self._send(Message.FINISHED, verify_data)

    def _send(self, kind: Message, body: bytes) -> bytes:
        message = bytes([kind]) + vector(3, body)
        self._transcript += message
        return self.write(Content.HANDSHAKE, message)

    def _unexpected(self) -> SessionError:
        """How mbedTLS objects to something out of place, which depends on what it awaits."""
        match self.state:
            case State.CLIENT_HELLO | State.SERVER_HELLO:
                return SessionError(Error.BAD_HS_CLIENT_HELLO)
            case State.CLIENT_KEY_EXCHANGE:
                return SessionError(Error.BAD_HS_CLIENT_KEY_EXCHANGE)
            case _:
                return SessionError(Error.UNEXPECTED_MESSAGE, Alert.UNEXPECTED_MESSAGE)

"""Frame bodies in, frame bodies out: a request's security, its service, and the record of it."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from random import Random

from mepsim import service, tls
from mepsim.model import Model
from mepsim.peripheral.ports import Ports
from mepsim.power import Power
from mepsim.protocol import DIGEST_SIZE, MAX_BODY, SEQUENCE_SIZE, Access, Result
from mepsim.security import KEY_SIZE, Envelope, authenticate, key_ring
from mepsim.session import Session
from mepsim.tables import security
from mepsim.tables.registry import Registry
from mepsim.timeline import Timeline

REQUESTS_KEPT = 10_000
TLS_REPLY_ROOM = 446


@dataclass(frozen=True, slots=True)
class Request:
    """An authentic request, and how it was answered."""

    time: float
    port: int
    code: int
    table: int
    offset: int
    count: int  # as asked for
    result: Result
    encrypted: bool
    access: Access
    tls: bool = False


class Responder:
    """`secrets` are the basic and the advanced key. `on_heard` gets an authentic request's port."""

    def __init__(
        self,
        model: Model,
        timeline: Timeline,
        power: Power,
        tables: Registry,
        ports: Ports,
        serving: service.Service,
        secrets: tuple[bytes, bytes],
        random: Random,
    ) -> None:
        self._model = model
        self._timeline = timeline
        self._power = power
        self._tables = tables
        self._ports = ports
        self._service = serving
        self._keys = key_ring(*map(bytes, secrets))
        self._random = random
        psks = {key_id: secret[:KEY_SIZE] for key_id, secret in enumerate(secrets)}
        self.tls = {port: tls.Server(psks, random.randbytes) for port in ports.sessions}
        self.auth_failure_trailer = False
        self.accepts_rc4 = True
        self.tls_refusal: Result | None = Result.AUTHENTICATION_FAILED
        self.digest_refusal: Result | None = Result.AUTHENTICATION_FAILED
        self.requests: deque[Request] = deque(maxlen=REQUESTS_KEPT)
        self.on_heard: list[Callable[[int], None]] = []
        self.on_request: list[Callable[[Request], None]] = []
        self.writes = 0

    def handle(self, body: bytes, port: int) -> bytes | None:
        """The reply to a request, both without their length fields. None is silence."""
        session = self._ports.session(port)
        if not self._power.on or not 0 < len(body) <= MAX_BODY:
            return None
        if port not in self._model.profile.usable_ports:
            return None
        outages = self._model.registers.outage_count
        envelope = None
        if not tls.is_unmistakable(body):
            envelope = authenticate(body, self._keys, accept_rc4=self.accepts_rc4)
        if envelope is None and body[0] in tls.CODES:  # RC4 can make a frame start like TLS
            reply = self._handle_tls(body, session)
        else:
            reply = self._handle_digest(envelope, session)
        return reply if self._model.registers.outage_count == outages else None

    def _handle_digest(self, envelope: Envelope | None, session: Session) -> bytes | None:
        if self.tls[session.port].established or security.tls_required(self._tables, session.port):
            return self._refuse(self.digest_refusal)
        if envelope is None:
            return self._refuse(Result.AUTHENTICATION_FAILED)
        command, access = service.parse(envelope.message), envelope.key.access
        if session.accept(envelope.sequence):
            reply = self._service.execute(command, session, access, MAX_BODY - DIGEST_SIZE)
        else:
            reply = bytes([Result.BAD_SEQUENCE]) + session.sequence.to_bytes(SEQUENCE_SIZE, "big")
        session.encrypted = envelope.encrypted
        self._record(command, session, reply, access, encrypted=envelope.encrypted)
        return envelope.seal(reply)

    def _handle_tls(self, body: bytes, session: Session) -> bytes | None:
        def execute(message: bytes, key_id: int) -> bytes:
            command = service.parse(message or b"\0")
            access = Access.ADVANCED if key_id else Access.BASIC
            reply = self._service.execute(command, session, access, TLS_REPLY_ROOM)
            self._record(command, session, reply, access, encrypted=True, tls=True)
            return reply

        if not self._model.profile.since(4, 60):
            return self._refuse(self.tls_refusal)
        return self.tls[session.port].handle(body, execute)

    def _refuse(self, result: Result | None) -> bytes | None:
        if result is None:
            return None
        trailer = result == Result.AUTHENTICATION_FAILED and self.auth_failure_trailer
        return bytes([result]) + (self._random.randbytes(DIGEST_SIZE) if trailer else b"")

    def _record(
        self, command: service.Command, session: Session, reply: bytes, access: Access, **how: bool
    ) -> None:
        asked = command.code, command.table, command.offset, command.length
        request = Request(
            self._timeline.now, session.port, *asked, Result(reply[0]), access=access, **how
        )
        self.writes += request.code in service.WRITES
        for heard in self.on_heard:
            heard(request.port)
        self.requests.append(request)
        for callback in tuple(self.on_request):
            callback(request)

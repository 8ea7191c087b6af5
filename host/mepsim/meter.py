"""The meter: frame bodies in, frame bodies out. It does no I/O and reads no clock."""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime
from random import Random

from mepsim import service
from mepsim.model import Model
from mepsim.profile import Profile, find_profile
from mepsim.protocol import DIGEST_SIZE, MAX_BODY, SEQUENCE_SIZE, Access, Result
from mepsim.security import Key, authenticate
from mepsim.session import IDT_SEQUENCE_JUMP, SEQUENCE_MODULUS, Session
from mepsim.tables import catalogue
from mepsim.tables.registry import Registry
from mepsim.truth import Value, truth

DEFAULT_BASIC_KEY = b"emulated-mep-key"
DEFAULT_ADVANCED_KEY = b"\x01" * 16
DEFAULT_START = datetime(2025, 6, 18, 9, 20, tzinfo=UTC)
REQUESTS_KEPT = 10_000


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


class Meter:
    """An OSGP meter. Time passes only in `advance`.

    Attributes:
        overrun: the answer to a partial read past a table's end: "cut", 0x04 or 0x05.
        auth_failure_trailer: whether eight meaningless bytes follow 0x0B.
        accepts_rc4: when false, an encrypted request fails authentication.
        requests: the latest authentic requests, oldest first.
        on_request: called with each of those, just after it is served.
        on_tick: called with the UTC second reached and the seconds just covered. That is one,
            except in a long jump, whose steps end on whole minutes or quarter hours.
        writes: how many authentic write requests have come, refused ones included.
    """

    def __init__(
        self,
        profile: str | Profile = "gen3.7",
        *,
        seed: int = 0,
        start: datetime | None = None,
        basic_key: bytes = DEFAULT_BASIC_KEY,
        advanced_key: bytes = DEFAULT_ADVANCED_KEY,
    ) -> None:
        start = start or DEFAULT_START
        self._epoch = start.replace(tzinfo=start.tzinfo or UTC).timestamp()
        self._power_returns = self._epoch
        self._keys = (Key(advanced_key, Access.ADVANCED), Key(basic_key, Access.BASIC))
        self._random = Random(f"meter {seed}")

        self.now = 0.0
        self.model = Model(find_profile(profile), math.floor(self._epoch), seed)
        self.household = self.model.household
        self.sessions = {port: Session(port, self._random.getrandbits(32)) for port in (1, 2)}
        self.idt_version = 1
        self.tables = Registry()
        catalogue.install(self)

        self.overrun: service.Overrun = "cut"
        self.auth_failure_trailer = False
        self.accepts_rc4 = True
        self.requests: deque[Request] = deque(maxlen=REQUESTS_KEPT)
        self.on_request: list[Callable[[Request], None]] = []
        self.on_tick = self.model.on_tick
        self.writes = 0

    @property
    def profile(self) -> Profile:
        return self.model.profile

    @property
    def powered(self) -> bool:
        return self._epoch + self.now >= self._power_returns

    def session(self, port: int = 1) -> Session:
        if not 1 <= port <= self.profile.ports:
            raise ValueError(f"a {self.profile.name} meter has no MEP port {port}")
        return self.sessions[port]

    # Running

    def advance(self, now: float) -> None:
        """Run until `now` seconds after the start. A time already passed changes nothing."""
        self.now = max(self.now, now)
        self.model.run_to(math.floor(self._epoch + self.now))

    def handle(self, body: bytes, port: int = 1) -> bytes | None:
        """The reply to a request, both without their length fields. None is silence."""
        session = self.session(port)
        if not self.powered or not 0 < len(body) <= MAX_BODY:
            return None
        envelope = authenticate(body, self._keys, accept_rc4=self.accepts_rc4)
        if envelope is None:
            trailer = self._random.randbytes(DIGEST_SIZE) if self.auth_failure_trailer else b""
            return bytes([Result.AUTHENTICATION_FAILED]) + trailer

        command, access = service.parse(envelope.message), envelope.key.access
        if session.accept(envelope.sequence):
            room = MAX_BODY - DIGEST_SIZE
            reply = service.execute(
                command, self.tables, session, access, overrun=self.overrun, room=room
            )
        else:
            reply = bytes([Result.BAD_SEQUENCE]) + session.sequence.to_bytes(SEQUENCE_SIZE, "big")
        asked = command.code, command.table, command.offset, command.length
        self._record(Request(self.now, port, *asked, Result(reply[0]), envelope.encrypted, access))
        return envelope.seal(reply)

    def _record(self, request: Request) -> None:
        self.writes += request.code in service.WRITES
        self.requests.append(request)
        for callback in tuple(self.on_request):
            callback(request)

    # Looking inside

    def truth(self) -> dict[str, Value]:
        """The reading that a correct client would make now."""
        return truth(self.model, self.tables)

    def table(self, number: int, port: int = 1) -> bytes:
        """A table's present contents. KeyError if the meter lacks it."""
        return self.tables.contents(number, self.session(port))

    # Making things happen

    def pin(self, number: int, data: bytes | None) -> None:
        """Serve exactly these bytes for a table. With None, the meter lacks it."""
        self.tables.pinned[number] = None if data is None else bytes(data)

    def unpin(self, number: int) -> None:
        self.tables.pinned.pop(number, None)

    def set_sequence(self, sequence: int, port: int = 1) -> None:
        """Set the number that 0x0C reports. It and the seven after it are acceptable."""
        self.session(port).sequence = sequence % SEQUENCE_MODULUS

    def reconfigure(self, profile: str | Profile) -> None:
        """Take on new dimensions, as when the utility reprograms the meter. Energy is kept."""
        self.model.profile = find_profile(profile)
        self.household.connect(self.profile)
        catalogue.install(self)
        self.idt_version = (self.idt_version + 1) % 256
        for session in self.sessions.values():
            session.jump(IDT_SEQUENCE_JUMP)

    def power_cut(self, seconds: float) -> None:
        """Go dark from now: no replies, no alerts and no energy. The clock keeps running."""
        self.model.registers.outage_count += self.powered
        self._power_returns = max(self._power_returns, self._epoch + self.now + seconds)
        self.model.dark_until = math.floor(self._power_returns)

    def skip(self, seconds: float) -> None:
        """Live through a stretch of time at once, while `now` and any line stand still."""
        if seconds < 0:
            raise ValueError("the meter cannot skip backwards")
        self._epoch += seconds
        self.advance(self.now)

    def raise_alert(self, flags: int, port: int = 1) -> None:
        self.session(port).alerts |= int(flags) & 0xFF

    def clear_alert(self, flags: int, port: int = 1) -> None:
        self.session(port).alerts &= ~int(flags)

"""Verified requests over the link: the choice of security, retries, and taking turns."""

import asyncio
import os

from . import messages
from .errors import BadDigest, KeyRejected, LineError
from .link import Link
from .runtime import shallow

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from .security import Session

MODES = ("tls", "rc4", "digest")  # strongest first
KEY_TYPES = ("basic", "advanced")  # in the order of their TLS key IDs
DEFAULT_CLIENT_ID = 100
ATTEMPTS = 4
_PROBE_ATTEMPTS = 3
_KEY_SIZE = 16
_MOST_STEPS = 4  # exchanges that one attempt may spend on getting the session in step
_PROBE = messages.read(0, 0, 1)  # every meter has BT00
_END_TLS = b"\x57\0"


class Channel:
    """Delivers a message to the meter and returns its authentic reply.

    Attributes:
        remembered: the mode that `auto` last settled on, and tries first. Once that is "tls", it
            tries nothing else. Keep it across restarts if you can.
        tls_engine: "mbedtls" or "portable", to overrule the choice.
        trace: called after each exchange with the message, and with the reply, the error, or None
            where the exchange only brought the session into step.
    """

    def __init__(
        self,
        link: Link,
        key: "str | bytes",
        security: str = "auto",
        key_type: str = "basic",
        random: "Callable[[int], bytes]" = os.urandom,
        client_id: int = DEFAULT_CLIENT_ID,
    ) -> None:
        if security != "auto" and security not in MODES:
            raise ValueError("security must be auto, " + ", ".join(MODES))
        if key_type not in KEY_TYPES:
            raise ValueError("key_type must be basic or advanced")
        if not 0 <= client_id <= 0xFFFF:
            raise ValueError("client_id has 16 bits")
        self.link = link
        self.security = security
        self.key_type = key_type
        self.client_id = client_id
        self.random = random
        self.remembered: str | None = None
        self.wary: tuple[int, int] | None = None  # see `negotiation`
        self.tls_engine: str | None = None
        self.trace: Callable[[bytes, bytes | LineError | None], None] | None = None
        self.session: Session | None = None
        self.resyncs = 0  # rises whenever the meter may have changed or restarted unseen
        if not (isinstance(key, bytes) and len(key) == _KEY_SIZE):
            from .keys import parse_key

            key = parse_key(key)
        self._key = key
        self._lock = asyncio.Lock()

    @property
    def mode(self) -> "str | None":
        """The security in use, once the meter has accepted it."""
        return self.session.mode if self.session and self.session.proven else None

    @property
    def engine(self) -> "str | None":
        """Whose TLS is in use, if any."""
        return self.session.engine if self.session and self.session.proven else None

    def describe(self) -> str:
        return f"{self.mode}, {self.engine} engine" if self.engine else self.mode or "none yet"

    async def open(self) -> "Session":
        """Settle on a security mode, if that is still to do."""
        async with self._lock:
            return self.session if self.session else await shallow(self._open())

    async def resynchronise(self) -> None:
        """Forget the session. The next request starts a new one."""
        async with self._lock:
            self.session = None
            self.resyncs += 1

    async def request(self, message: bytes, attempts: int = ATTEMPTS) -> bytes:
        """The reply to `message`, starting with its response code."""
        async with self._lock:
            session = self.session if self.session else await shallow(self._open())
            reply = await self.persist(session, message, attempts)
            assert reply is not None
            return reply

    async def answers(self) -> bool:
        """Whether one try in each permitted mode draws a well-formed frame, even a refusal."""
        from .negotiation import draws_an_answer

        async with self._lock:
            self.session = None
            self.resyncs += 1
            return await draws_an_answer(self)

    async def _open(self) -> "Session":
        if self.security in ("rc4", "digest"):  # the first request is as good as a probe
            self.session = self.new_session(self.security, self.key_type)
        elif "tls" in (self.security, self.remembered):
            self.session = await self.probe(self.new_session("tls", self.key_type))
        else:
            from .negotiation import negotiate

            self.session = await negotiate(self)
        self.remembered = self.session.mode
        return self.session

    # The rest is for `negotiation` too, which calls it with the lock held.

    def new_session(self, mode: str, key_type: str) -> "Session":
        if mode == "tls":
            from .security.tls.session import TlsSession

            key_id = KEY_TYPES.index(key_type)
            return TlsSession(self._key, key_id, self.client_id, self.random, self.tls_engine)
        from .security.session import DigestSession

        return DigestSession(self._key, int.from_bytes(self.random(4), "big"), mode == "rc4")

    async def probe(self, session: "Session") -> "Session":
        """The session, once the meter has accepted it."""
        try:
            await self.persist(session, None, _PROBE_ATTEMPTS)
        except KeyRejected:
            if session.spoken:
                from .negotiation import try_the_other_key_type

                await try_the_other_key_type(self)
            raise
        return session

    async def end_tls(self) -> None:
        try:
            await self.link.exchange(_END_TLS, bytes)
        except LineError:
            pass  # a meter without TLS need not answer

    async def persist(
        self, session: "Session", message: "bytes | None", attempts: int
    ) -> "bytes | None":
        """Try until the message is answered or, with no message, until the session is ready."""
        failure = None
        for attempt in range(attempts):
            self.link.counters["retries"] += attempt > 0
            if message and not session.ready:
                await shallow(self.persist(session, None, ATTEMPTS))
            try:
                for _ in range(_MOST_STEPS):
                    reply = await self.attempt(session, message)
                    if reply is not None or (not message and session.proven and session.ready):
                        return reply
                raise BadDigest("the meter never agrees on a sequence number")
            except LineError as error:
                # Noise also makes the meter refuse, so a refusal counts only if it is all we got.
                if failure is None or not error.answered:
                    failure = error
            if attempt < 2 and not session.proven and session.mode != "tls":
                await self.end_tls()  # a TLS session that someone left open shuts the digest out
        assert failure is not None
        raise failure

    async def attempt(self, session: "Session", given: "bytes | None") -> "bytes | None":
        """One exchange, of the message or else of a probe."""
        message = given or _PROBE

        def verify(body: bytes) -> "bytes | None":
            reply = session.open(body)
            if reply is not None:
                messages.check_reply(message, reply)
            return reply

        before = session.resyncs
        traced = message if session.ready else b""  # a handshake carries no message
        try:
            reply = await self.link.exchange(session.seal(message), verify)
        except LineError as error:
            if self.trace:
                self.trace(traced, error)
            raise
        finally:
            self.resyncs += session.resyncs - before
            self.link.counters["resyncs"] += session.resyncs - before
        if self.trace:
            self.trace(traced, reply)
        return reply

"""Verified requests over the link: the choice of security, retries, and taking turns."""

import asyncio
import os

from . import messages
from .errors import BadDigest, KeyRejected, LineError, WrongKeyType
from .keys import parse_key
from .link import Link

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from .security import Session

MODES = ("tls", "rc4", "digest")  # strongest first
KEY_TYPES = ("basic", "advanced")  # in the order of their TLS key IDs
DEFAULT_CLIENT_ID = 100
ATTEMPTS = 4
_PROBE_ATTEMPTS = 3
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
        self.tls_engine: str | None = None
        self.trace: Callable[[bytes, bytes | LineError | None], None] | None = None
        self.session: Session | None = None
        self.resyncs = 0  # rises whenever the meter may have changed or restarted unseen
        self._key = parse_key(key)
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
            return await self._open()

    async def resynchronise(self) -> None:
        """Forget the session. The next request starts a new one."""
        async with self._lock:
            self.session = None
            self.resyncs += 1

    async def request(self, message: bytes, attempts: int = ATTEMPTS) -> bytes:
        """The reply to `message`, starting with its response code."""
        async with self._lock:
            reply = await self._persist(await self._open(), message, attempts)
            assert reply is not None
            return reply

    async def answers(self) -> bool:
        """Whether one try in each permitted mode draws a well-formed frame, even a refusal."""
        async with self._lock:
            self.session = None
            self.resyncs += 1
            modes = [self.security] if self.security != "auto" else ["tls", "rc4"]
            for mode in ["tls"] if self.security == "auto" and self.remembered == "tls" else modes:
                try:
                    await self._exchange(self._new_session(mode, self.key_type), _PROBE)
                except LineError as error:
                    if not error.answered:
                        continue
                return True
            return False

    async def _open(self) -> "Session":
        if self.session:
            return self.session
        if self.security in ("rc4", "digest"):  # the first request is as good as a probe
            self.session = self._new_session(self.security, self.key_type)
        elif "tls" in (self.security, self.remembered):
            self.session = await self._negotiate(["tls"])
        else:
            self.session = await self._negotiate(sorted(MODES, key=self._preference))
        self.remembered = self.session.mode
        return self.session

    def _preference(self, mode: str) -> int:
        return -1 if mode == self.remembered else MODES.index(mode)

    def _new_session(self, mode: str, key_type: str) -> "Session":
        if mode == "tls":
            from .security.tls.session import TlsSession

            key_id = KEY_TYPES.index(key_type)
            return TlsSession(self._key, key_id, self.client_id, self.random, self.tls_engine)
        from .security.session import DigestSession

        return DigestSession(self._key, int.from_bytes(self.random(4), "big"), mode == "rc4")

    async def _negotiate(self, modes: "list[str]") -> "Session":
        """A session in the first of `modes` that the meter accepts."""
        unheard: list[str] = []  # modes that failed without a plain refusal
        for mode in modes:
            try:
                session = await self._probe(mode, last=mode == modes[-1])
            except _Declined as declined:
                unheard += [] if declined.args[0] else [mode]
            else:
                break
        # The line works now. A moment's trouble must not cost us a stronger mode for good.
        for mode in MODES[: MODES.index(session.mode)]:
            try:
                if mode in unheard:
                    return await self._probe(mode, last=False)
            except _Declined:
                pass
        return session

    async def _probe(self, mode: str, last: bool) -> "Session":
        session = self._new_session(mode, self.key_type)
        try:
            await self._persist(session, None, _PROBE_ATTEMPTS)
        except LineError as error:
            if session.spoken and isinstance(error, KeyRejected):
                await self._try_other_key_type()
            if last or session.spoken:  # with a meter that speaks TLS we never settle for less
                raise
            raise _Declined(error.answered)
        return session

    async def _try_other_key_type(self) -> None:
        """The meter gives one answer to a wrong key and a wrong key type, so tell them by trial."""
        other = KEY_TYPES[1 - KEY_TYPES.index(self.key_type)]
        try:
            await self._persist(self._new_session("tls", other), None, 1)
        except LineError:
            return
        await self._end_tls()
        raise WrongKeyType(f"the key is right, but it is the {other} key, not the {self.key_type}")

    async def _end_tls(self) -> None:
        try:
            await self.link.exchange(_END_TLS, bytes)
        except LineError:
            pass  # a meter without TLS need not answer

    async def _persist(
        self, session: "Session", message: "bytes | None", attempts: int
    ) -> "bytes | None":
        """Try until the message is answered or, with no message, until the session is ready."""
        failure = None
        for attempt in range(attempts):
            self.link.counters["retries"] += attempt > 0
            if message and not session.ready:
                await self._persist(session, None, ATTEMPTS)
            try:
                for _ in range(_MOST_STEPS):
                    reply = await self._exchange(session, message or _PROBE)
                    if reply is not None or (not message and session.proven and session.ready):
                        return reply
                raise BadDigest("the meter never agrees on a sequence number")
            except LineError as error:
                # Noise also makes the meter refuse, so a refusal counts only if it is all we got.
                if failure is None or not error.answered:
                    failure = error
            if attempt < 2 and not session.proven and session.mode != "tls":
                await self._end_tls()  # a TLS session that someone left open shuts the digest out
        assert failure is not None
        raise failure

    async def _exchange(self, session: "Session", message: bytes) -> "bytes | None":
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


class _Declined(Exception):
    """A mode did not work. Its argument says whether the meter plainly refused it."""

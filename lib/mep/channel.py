"""Verified requests over the link: the choice of security, retries, and taking turns."""

import asyncio
import os

from . import messages
from .errors import BadDigest, LineError
from .keys import parse_key
from .link import Link
from .security.session import DigestSession

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from .security import Session

MODES = ("rc4", "digest")  # strongest first
KEY_TYPES = ("basic", "advanced")
ATTEMPTS = 4
_PROBE_ATTEMPTS = 3
_MOST_STEPS = 4  # exchanges that one attempt may spend on getting the session in step
_PROBE = messages.read(0, 0, 1)  # every meter has BT00


class Channel:
    """Delivers a message to the meter and returns its authentic reply.

    `trace`, if set, is called after each exchange with the message, and with the reply, the
    error, or None where the exchange only brought the session into step.
    """

    def __init__(
        self,
        link: Link,
        key: "str | bytes",
        security: str = "auto",
        key_type: str = "basic",
        random: "Callable[[int], bytes]" = os.urandom,
    ) -> None:
        if security != "auto" and security not in MODES:
            raise ValueError("security must be auto, " + ", ".join(MODES))
        if key_type not in KEY_TYPES:
            raise ValueError("key_type must be basic or advanced")
        self.link = link
        self.key_type = key_type
        self.random = random
        self.session: Session | None = None
        self.trace: Callable[[bytes, bytes | LineError | None], None] | None = None
        self.resyncs = 0  # rises whenever the meter may have changed or restarted unseen
        self._key = parse_key(key)
        self._modes = MODES if security == "auto" else (security,)
        self._lock = asyncio.Lock()

    @property
    def mode(self) -> "str | None":
        """The security in use, once the meter has accepted it."""
        return self.session.mode if self.session and self.session.ready else None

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

    async def _open(self) -> "Session":
        if self.session is None:
            if len(self._modes) == 1:
                self.session = self._new_session(self._modes[0])
            else:
                self.session = await self._negotiate(self._modes)
        return self.session

    def _new_session(self, mode: str) -> "Session":
        return DigestSession(self._key, int.from_bytes(self.random(4), "big"), mode == "rc4")

    async def _negotiate(self, modes: "tuple[str, ...]") -> "Session":
        """A session in the first of `modes` that the meter accepts."""
        unheard: list[str] = []  # modes that failed without a plain refusal
        for mode in modes:
            session = self._new_session(mode)
            try:
                await self._persist(session, None, _PROBE_ATTEMPTS)
                break
            except LineError as error:
                if mode == modes[-1]:
                    raise
                if not error.answered:
                    unheard.append(mode)
        # The line works now. A moment's trouble must not cost us the stronger mode for good.
        for mode in unheard:
            stronger = self._new_session(mode)
            try:
                await self._persist(stronger, None, _PROBE_ATTEMPTS)
                return stronger
            except LineError:
                pass
        return session

    async def _persist(
        self, session: "Session", message: "bytes | None", attempts: int
    ) -> "bytes | None":
        """Try until the message is answered or, with no message, until the session is ready."""
        failure = None
        for attempt in range(attempts):
            self.link.counters["retries"] += attempt > 0
            try:
                for _ in range(_MOST_STEPS):
                    reply = await self._exchange(session, message or _PROBE)
                    if reply is not None or (message is None and session.ready):
                        return reply
                raise BadDigest("the meter never agrees on a sequence number")
            except LineError as error:
                # Noise also makes the meter refuse, so a refusal counts only if it is all we got.
                if failure is None or not error.answered:
                    failure = error
        assert failure is not None
        raise failure

    async def _exchange(self, session: "Session", message: bytes) -> "bytes | None":
        def verify(body: bytes) -> "bytes | None":
            reply = session.open(body)
            if reply is not None:
                messages.check_reply(message, reply)
            return reply

        before = session.resyncs
        try:
            reply = await self.link.exchange(session.seal(message), verify)
        except LineError as error:
            if self.trace:
                self.trace(message, error)
            raise
        finally:
            self.resyncs += session.resyncs - before
            self.link.counters["resyncs"] += session.resyncs - before
        if self.trace:
            self.trace(message, reply)
        return reply

"""Finding the security that a meter takes. A channel that is told its mode needs none of this.

The guide does not say how older firmware takes a TLS frame, and it may go deaf for a while. So
once a round of all the modes has drawn no answer, the channel is wary: it sends only the plain
digest until the meter answers, with another round now and then for a meter that ignores digests.
`channel.wary` then holds when that round is due, and how long the wait for it is.
"""

from . import messages
from .channel import KEY_TYPES, MODES, Channel
from .errors import LineError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .security import Session

_TRIES = 3
_LAST_TRIES = 7  # of the last mode, which outlast a few seconds of deafness
_FIRST_WAIT_MS, _LONGEST_WAIT_MS = 60_000, 960_000
_VERSION = messages.read(1, 14, 2)  # in BT01, packed 4/7/5 bits
_GEN_2, _FIRST_WITH_TLS = 2 << 12, 4 << 12 | 60 << 5


async def negotiate(channel: Channel) -> "Session":
    """A session in the mode that the channel remembers, or else the strongest that is accepted."""
    clock = channel.link.clock
    due, wait = channel.wary or (0, 0)
    session = None
    unheard = [] if channel.remembered == "digest" else list(MODES)
    if channel.wary:
        try:
            session = await _greet(channel, channel.new_session("digest", channel.key_type), _TRIES)
        except LineError as error:
            if not error.answered and clock.now() < due:
                raise
    if not session:
        unheard = []  # modes that failed without a plain refusal
        try:
            session = await _try_each(channel, unheard)
        except LineError as error:
            wait = min(2 * wait or _FIRST_WAIT_MS, _LONGEST_WAIT_MS)
            channel.wary = None if error.answered else (clock.now() + wait, wait)
            raise
    # The line works now. A moment's trouble must not cost us a stronger mode for good.
    for mode in MODES[: MODES.index(session.mode)]:
        if mode in unheard and (mode != "tls" or await _may_have_tls(channel, session)):
            stronger = channel.new_session(mode, channel.key_type)
            try:
                session = await _greet(channel, stronger, _TRIES)
                break
            except LineError:
                if stronger.spoken:
                    raise
    channel.wary = None
    return session


async def _try_each(channel: Channel, unheard: "list[str]") -> "Session":
    modes = sorted(MODES, key=lambda mode: -1 if mode == channel.remembered else MODES.index(mode))
    while True:
        session = channel.new_session(modes.pop(0), channel.key_type)
        try:
            return await _greet(channel, session, _TRIES if modes else _LAST_TRIES)
        except LineError as error:
            if error.kind == "no_reply":
                error.advice += " TLS frames may silence an older one: try --security digest."
            if not modes or session.spoken:  # with TLS spoken we never settle for less
                raise
            unheard += [] if error.answered else [session.mode]


async def _greet(channel: Channel, session: "Session", tries: int) -> "Session":
    """`channel.probe`, but with no frame to end TLS: a meter in TLS answers our hello instead."""
    if session.mode == "tls":
        return await channel.probe(session)
    failure = None
    for attempt in range(tries):
        channel.link.counters["retries"] += attempt > 0
        try:
            await channel.attempt(session, None)
            return session
        except LineError as error:
            # Noise also makes the meter refuse, so a refusal counts only if it is all we got.
            if failure is None or not error.answered:
                failure = error
            if failure.answered and attempt + 1 >= _TRIES:
                break
    assert failure is not None
    raise failure


async def _may_have_tls(channel: Channel, session: "Session") -> bool:
    """Unless the meter itself says that its firmware is too old."""
    reply = await channel.persist(session, _VERSION, _TRIES)
    assert reply is not None
    return (
        not _GEN_2 <= int.from_bytes(reply[messages.READ_REPLY_HEADER :], "big") < _FIRST_WITH_TLS
    )


async def try_the_other_key_type(channel: Channel) -> None:
    """The meter gives one answer to a wrong key and a wrong key type, so tell them by trial."""
    from .errors import WrongKeyType

    other = KEY_TYPES[1 - KEY_TYPES.index(channel.key_type)]
    try:
        await channel.persist(channel.new_session("tls", other), None, 1)
    except LineError:
        return
    await channel.end_tls()
    raise WrongKeyType(f"the key is right, but it is the {other} key, not the {channel.key_type}")


async def draws_an_answer(channel: Channel) -> bool:
    modes = [channel.security]
    if channel.security == "auto":
        modes = ["tls"] if channel.remembered == "tls" else ["digest", "tls"]
    for mode in modes:
        try:
            await channel.attempt(channel.new_session(mode, channel.key_type), None)
        except LineError as error:
            if not error.answered:
                continue
        return True
    return False

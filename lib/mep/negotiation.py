"""Finding the security that a meter takes. A channel that is told its mode needs none of this."""

from .channel import KEY_TYPES, MODES, Channel
from .errors import LineError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .security import Session


async def negotiate(channel: Channel) -> "Session":
    """A session in the mode that the channel remembers, or else the strongest that is accepted."""
    modes = sorted(MODES, key=lambda mode: -1 if mode == channel.remembered else MODES.index(mode))
    unheard: list[str] = []  # modes that failed without a plain refusal
    for mode in modes:
        session = channel.new_session(mode, channel.key_type)
        try:
            await channel.probe(session)
            break
        except LineError as error:
            if mode == modes[-1] or session.spoken:  # with TLS spoken we never settle for less
                raise
            unheard += [] if error.answered else [mode]
    # The line works now. A moment's trouble must not cost us a stronger mode for good.
    for mode in MODES[: MODES.index(session.mode)]:
        if mode in unheard:
            stronger = channel.new_session(mode, channel.key_type)
            try:
                return await channel.probe(stronger)
            except LineError:
                if stronger.spoken:
                    raise
    return session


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
        modes = ["tls"] if channel.remembered == "tls" else ["tls", "rc4"]
    for mode in modes:
        try:
            await channel.attempt(channel.new_session(mode, channel.key_type), None)
        except LineError as error:
            if not error.answered:
                continue
        return True
    return False

"""Getting a silent line back by ever stronger means, and when a board may prepare a new plan."""

from mep import messages
from mep.errors import KeyRejected, LineError, PortError
from mepapp.platform import log

from . import REMEDIES, Line, Stale

LONGEST_BACKOFF_MS = 3_600_000
_FIRST_BACKOFF_MS = 15_000
_MOST_SHORT_LIVED = 9
_OFF_MS = 1000
_FIRST_SEARCH = 2  # failures in a row before we look for the meter at other rates
_SEARCH_EVERY = 24  # and from then on, because a search keeps us deaf for a quarter of a minute


async def apply_remedy(line: Line, error: LineError) -> None:
    """The next one. They come round again for as long as it takes."""
    remedy = REMEDIES[(line.failures - 1) % len(REMEDIES)]
    line.remedies[remedy] += 1
    if remedy == "resynchronise":
        await line.channel.resynchronise()
    elif remedy != "flush":
        await _switch_off_and_on(line, transceiver=remedy == "transceiver")
    await line.channel.link.flush()
    # A meter that has answered at this rate is far likelier to be busy than to have moved.
    overdue = line.failures - _FIRST_SEARCH * (not line.heard)
    if overdue % _SEARCH_EVERY == 0 and not (error.answered or isinstance(error, PortError)):
        await _search_baud_rates(line)


async def check_answering(line: Line, had_a_meter: bool) -> None:
    """Raise a MepError unless a new plan has a chance. Another meter may want another security."""
    try:
        await line.channel.request(messages.read(0, 0, 1))
    except KeyRejected:
        if not had_a_meter:
            raise


def check_backoff(short_lived: int, stale_at_ms: int, uptime_ms: int, problem: str) -> int:
    """Raise Stale until it is time for a new plan, and then count this one if it was short-lived.

    The more there were in a row, the longer we wait. So a meter that keeps changing causes
    neither a loop of resets nor worn flash.
    """
    count = 0 if stale_at_ms > LONGEST_BACKOFF_MS else short_lived
    if count > 1 and uptime_ms < min(_FIRST_BACKOFF_MS << count - 1, LONGEST_BACKOFF_MS):
        raise Stale(problem or Stale.cause)
    return min(count + 1, _MOST_SHORT_LIVED)


async def _search_baud_rates(line: Line) -> None:
    from mep.baud import find

    before = line.channel.link.baud
    found = await find(line.channel)
    if found not in (None, before):
        log(f"the meter is at {found} baud, not {before}")


async def _switch_off_and_on(line: Line, transceiver: bool) -> None:
    line.port.enable(False)
    if transceiver:
        line.port.power(False)
    await line.clock.sleep(_OFF_MS)
    if transceiver:
        await line.start()
    else:
        line.port.enable(True)
        await line.clock.sleep(line.port.settle_ms)

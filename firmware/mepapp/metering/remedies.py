"""Getting a silent line back, by ever stronger means."""

from mep.errors import LineError, MepError, PortError
from mepapp.platform import heap
from mepapp.platform.log import log

from .recovery import STEPS, Recovery

_OFF_MS = 1000
_BACK_OFF_MS = (0, 500, 1000, 2000, 4000, 8000)
_FIRST_SEARCH = 2  # failures in a row before we look for the meter at other rates
_SEARCH_EVERY = 24  # and from then on, because a search keeps us deaf for a quarter of a minute


async def apply_the_next(line: Recovery, error: MepError) -> None:
    """Wait, and take the next step. The steps come round again for as long as it takes."""
    await line.clock.sleep(_BACK_OFF_MS[min(line.failures, len(_BACK_OFF_MS) - 1)])
    step = STEPS[line.failures % len(STEPS)]
    line.failures += 1
    if not isinstance(error, LineError):
        return  # the meter answered, so the line is sound
    line.counts[step] += 1
    if step == "resynchronise":
        await line.channel.resynchronise()
    elif step != "flush":
        await _cycle(line, transceiver=step == "transceiver")
    await line.channel.link.flush()
    # A meter that has answered at this rate is far likelier to be busy than to have moved.
    overdue = line.failures - _FIRST_SEARCH * (not line.heard)
    if overdue % _SEARCH_EVERY == 0 and not (error.answered or isinstance(error, PortError)):
        await _search(line)


async def _search(line: Recovery) -> None:
    from mep.baud import find

    before = line.channel.link.baud
    found = await find(line.channel)
    heap.release()
    if found not in (None, before):
        log(f"the meter is at {found} baud, not {before}")


async def _cycle(line: Recovery, transceiver: bool) -> None:
    line.port.enable(False)
    if transceiver:
        line.port.power(False)
    await line.clock.sleep(_OFF_MS)
    if transceiver:
        await line.start()
    else:
        line.port.enable(True)
        await line.clock.sleep(line.port.settle_ms)

"""Working out what is wrong with a line, from a few short and long reads."""

from collections import Counter
from dataclasses import dataclass

import mep
from mep import baud, messages
from mep.tables import registers, system

_SHORT_READS = 6
_LONG_READS = 4
_PATIENCE_MS = 60_000  # from the start, for a meter that our first frames may have left deaf
_PAUSE_MS = 2000
_LIKE_ANOTHER_RATE = (mep.NoReply.kind, mep.Noise.kind)
_SHORT = messages.read(system.BT00.table, 0, 3)


@dataclass(frozen=True)
class Finding:
    kind: str  # "ok", or the kind of the error
    text: str
    advice: str = ""

    @property
    def ok(self) -> bool:
        return self.kind == "ok"


def _finding(error: type[mep.MepError], text: str | None = None) -> Finding:
    return Finding(error.kind, text or error.cause, error.advice)


async def diagnose(meter: mep.Meter) -> list[Finding]:
    """What works and what does not. It stops at the first fault, which is then the last entry."""
    findings: list[Finding] = []
    try:
        for check in (_contact, _short_replies, _long_replies, _reading):
            findings.append(await check(meter))
            if not findings[-1].ok:
                break
    except mep.MepError as error:
        findings.append(Finding(error.kind, str(error), error.advice))
    return findings


async def _contact(meter: mep.Meter) -> Finding:
    deadline = meter.link.clock.now() + _PATIENCE_MS
    try:
        await meter.channel.request(_SHORT)
    except (mep.PortError, mep.WrongKeyType):
        raise
    except mep.LineError as error:
        cause = _cause(Counter(meter.link.counters), error)
        if cause.kind in _LIKE_ANOTHER_RATE and (elsewhere := await _other_rate(meter)):
            return elsewhere
        if not await _takes_the_digest(meter.channel, deadline):
            return cause
        if not await _works_now(meter.channel):
            return _only_the_digest(meter.channel.security)
    return Finding("ok", f"the meter answers and accepts the key ({meter.channel.describe()})")


async def _takes_the_digest(channel: mep.Channel, deadline: int) -> bool:
    """Whether plain digests all get through, once the meter has had time to come round."""
    if channel.security not in ("auto", "rc4") or channel.remembered == "tls":
        return False
    clock, session = channel.link.clock, channel.new_session("digest", channel.key_type)
    answered = 0
    while answered < _SHORT_READS:
        try:
            await channel.attempt(session, _SHORT)
            answered += 1
        except mep.NoReply:
            if answered or clock.now() >= deadline:
                return False
            await clock.sleep(_PAUSE_MS)
        except mep.LineError:
            return False
    return True


async def _works_now(channel: mep.Channel) -> bool:
    """Start afresh, to tell a fault that has passed from one that our opening frames cause."""
    channel.remembered = channel.wary = None
    await channel.resynchronise()
    try:
        await channel.request(_SHORT)
    except mep.PortError:
        raise
    except mep.LineError:
        return False
    return True


def _only_the_digest(security: str) -> Finding:
    frames = "RC4" if security == "rc4" else "the TLS and RC4 frames that auto opens with"
    return Finding(
        "security",
        f"the meter takes the plain digest, but not {frames}",
        "Wait a minute, and give --security digest. On a board, set meter.security to digest.",
    )


async def _other_rate(meter: mep.Meter) -> Finding | None:
    ours, counters = meter.link.baud, dict(meter.link.counters)
    trace, meter.channel.trace = meter.channel.trace, None
    found = await baud.find(meter.channel)
    meter.channel.trace = trace
    meter.link.counters.update(counters)
    if found in (None, ours):
        return None
    text = f"the meter answers at {found} baud, and not at {ours}"
    return Finding("baud", text, f"Give --baud {found}. The firmware finds the rate by itself.")


def _cause(seen: Counter[str], last: mep.LineError) -> Finding:
    """The one fault that best explains a run of failures."""
    if isinstance(last, mep.NoReply) and seen["requests"] - seen[last.kind] <= 1:
        return Finding(last.kind, str(last), last.advice)  # whatever came just ahead of the silence
    for error in (mep.EndlessZeros, mep.Echo):
        if seen[error.kind] and not seen[mep.KeyRejected.kind]:
            return _finding(error)
    if seen[mep.CutShort.kind] > 1 and not (seen[mep.Noise.kind] or seen[mep.BadDigest.kind]):
        return _finding(mep.CutShort, "long replies, such as the TLS handshake's, are cut short")
    damaged = seen[mep.Noise.kind] + seen[mep.BadDigest.kind] + seen[mep.CutShort.kind]
    # A wrong key is rejected every time. Damaged requests are rejected only now and then.
    always_rejected = isinstance(last, mep.KeyRejected) and not seen["resyncs"]
    if damaged or (seen[mep.KeyRejected.kind] and not always_rejected):
        return _finding(mep.Noise, "noise: frames arrive damaged")
    return Finding(last.kind, str(last), last.advice)


async def _sample(meter: mep.Meter, message: bytes, reads: int) -> Counter[str]:
    """How many single attempts end in each kind of fault."""
    faults: Counter[str] = Counter()
    for _ in range(reads):
        try:
            await meter.channel.request(message, attempts=1)
        except mep.PortError:
            raise
        except mep.LineError as error:
            faults[error.kind] += 1
    return faults


def _unreliable(faults: Counter[str], reads: int, size: str) -> Finding:
    if faults[mep.NoReply.kind] == reads:
        return _finding(mep.NoReply, f"{faults.total()} of {reads} {size} reads get no answer")
    return _finding(
        mep.Noise, f"noise: {faults.total()} of {reads} {size} reads are damaged or lost"
    )


async def _short_replies(meter: mep.Meter) -> Finding:
    if faults := await _sample(meter, _SHORT, _SHORT_READS):
        return _unreliable(faults, _SHORT_READS, "short")
    if meter.link.counters[mep.Echo.kind]:
        return _finding(mep.Echo, "the meter answers, but each request also comes back")
    return Finding("ok", f"{_SHORT_READS} of {_SHORT_READS} short replies arrive whole")


async def _long_replies(meter: mep.Meter) -> Finding:
    size = min((await (await meter.describe()).dimensions()).bt23_size(), registers.LONGEST_BLOCK)
    faults = await _sample(meter, messages.read(registers.BT23, 0, size), _LONG_READS)
    if set(faults) == {mep.CutShort.kind} and faults.total() > 1:
        return _finding(mep.CutShort, "long replies are cut short, while short ones arrive whole")
    if faults:
        return _unreliable(faults, _LONG_READS, "long")
    return Finding("ok", f"{_LONG_READS} of {_LONG_READS} replies of {size} bytes arrive whole")


async def _reading(meter: mep.Meter) -> Finding:
    reading = await meter.read()
    model, firmware = (reading.get(f"meter_{part}", "unknown") for part in ("model", "firmware"))
    return Finding("ok", f"{len(reading)} values from model {model}, firmware {firmware}")

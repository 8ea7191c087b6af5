"""Turning a meter's plan into the poller's slow reads."""

from mep.decoding import Block

from .schedule import Job

TYPE_CHECKING = False
if TYPE_CHECKING:
    from mepapp.plan import Reads, Registers, Witness

    from .reader import Reader

TOTALS_MS = 10_000
TARIFF_MS = 30_000
TARIFFS_MS = 30_000
IDT_MS = 30_000
CLOCK_MS = 60_000
HAN_MS = 60_000
WITNESS_MS = 90_000  # at half the rate too, a board has a new ratio within five minutes
_STEADY_WITNESS_MS = 600_000
QUALITY_MS = 300_000


def jobs_of(reads: "Reads", reader: "Reader") -> "list[Job]":
    totals = Job(reader.values, TOTALS_MS, "totals", blocks_of(reads["totals"]))
    totals.punctual = True
    jobs = [
        totals,
        Job(reader.time, CLOCK_MS, "time", reads["local_clock"]),
        Job(reader.tariff, TARIFF_MS, "tariff"),
        Job(reader.names, IDT_MS, "identity"),
    ]
    for number, block in enumerate(blocks_of(reads["tariffs"])):
        jobs.append(Job(reader.values, TARIFFS_MS, f"tariffs {number}", [block]))
    jobs.append(Job(reader.han, HAN_MS, "han", reads["han"]))
    if reads["quality"]:
        jobs.append(Job(reader.counts, QUALITY_MS, "quality", reads["quality"]))
    for witnesses in reads["witnesses"]:
        period_ms = WITNESS_MS if len(witnesses) == 1 else _STEADY_WITNESS_MS
        jobs.append(Job(reader.check_next, period_ms, "", packed(witnesses)))
    return jobs


def blocks_of(frames: "list[Registers]") -> "list[Block]":
    blocks = []
    for frame in frames:
        fields = zip(frame["offsets"], frame["names"], frame["factors"])
        blocks.append(Block(frame["table"], list(fields)))
    return blocks


def packed(witnesses: "list[Witness]") -> "list[bytes]":
    """Each one's CRC, the size of its request, that request and its mask: a third of the heap."""
    return [
        bytes.fromhex(f"{w['crc']}{len(w['request']) // 2:02x}{w['request']}{w['mask']}")
        for w in witnesses
    ]

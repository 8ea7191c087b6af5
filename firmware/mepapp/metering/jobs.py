"""Turning a meter's plan into the poller's jobs. A board lets go of this module once it has run."""

from mep.decoding import Block
from mepapp.plan import interned

from .schedule import Job

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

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


def jobs_of(plan: "dict[str, Any]", reader: "Reader") -> "tuple[list[Block], list[Job]]":
    """The power's blocks, and the slow reads. The plan's lists of fields are used up."""
    totals = [_block(*block) for block in plan.pop("totals")]
    jobs = [
        Job(reader.values, TOTALS_MS, "totals", totals),
        Job(reader.time, CLOCK_MS, "time"),
        Job(reader.tariff, TARIFF_MS, "tariff"),
        Job(reader.identity, IDT_MS, "identity"),
    ]
    jobs[0].punctual = True
    if plan.get("local"):
        from .both_clocks import time

        jobs[1] = Job(time, CLOCK_MS, "time", reader)
    for part, block in enumerate(plan.pop("tariffs")):
        jobs.append(Job(reader.values, TARIFFS_MS, f"tariffs {part}", [_block(*block)]))
    jobs.append(Job(reader.han, HAN_MS, "han"))
    if plan.get("quality"):
        jobs.append(Job(reader.counts, QUALITY_MS, "quality", *plan["quality"]))
    plan["identity"] = _compact(plan["identity"])
    plan["witnesses"] = [_compact(group) for group in plan["witnesses"]]
    for witnesses in plan["witnesses"]:
        period_ms = WITNESS_MS if len(witnesses) == 1 else _STEADY_WITNESS_MS
        jobs.append(Job(reader.hear_one, period_ms, "", witnesses))
    return [_block(*block) for block in plan.pop("present")], jobs


def _compact(witnesses: "list[Any]") -> "list[Any]":
    """A tuple takes half of what a list does."""
    return [tuple(each[:4] + [each[4] and tuple(map(tuple, each[4]))]) for each in witnesses]


def _block(table: int, offsets: "list[int]", names: str, factors: "list[int]") -> Block:
    return Block(table, list(zip(offsets, map(interned, names.split()), factors)))

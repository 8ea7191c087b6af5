"""A step: the times of bare lists, as `moves` of a number, a count, a start and a length."""

from mep.dates import DAY, to_seconds
from mepapp.figures.seasons import offset_at

TYPE_CHECKING = False
if TYPE_CHECKING:
    from . import Job

_TOMORROW = 1200  # as in `collecting`
_DOUBT_S = 300  # around midnight, when the sender's today may not be the meter's


def run(job: "Job") -> str:
    lists, moves = job["lists"], []
    if job["span"] or b"price" in lists:
        (first, step), count = job["span"] or (0, 0), lists.get(b"price", 0)
        if count != lists.get(b"unix_seconds") or job["last"] != first + step * (count - 1):
            raise ValueError("has times that do not match its prices")
        moves.append((0, count, first, step))
    else:
        today = _today(job)
        for ahead, name in enumerate(("today", "tomorrow")):
            count = lists.get(name.encode())
            if count and not (ahead and job["values"].get(b"tomorrow_valid") == b"false"):
                start = _midnight(job, today + ahead)
                quarters = _midnight(job, today + ahead + 1) - start
                if quarters not in (count, 2 * count, 4 * count):
                    raise ValueError(f"has {count} prices for {name}, a day of {quarters} quarters")
                moves.append((_TOMORROW * ahead, count, start, quarters // count))
    job["moves"] = moves
    return "table checking"


def _today(job: "Job") -> int:
    local, date = job["time"] + 60 * job["offset"], job["values"].get(b"date")
    if date:
        fields = date[:10].split(b"-")
        good = len(fields) == 3 and all(fields) and b"".join(fields).isdigit()
        local = good and to_seconds(*[int(field) for field in fields])
        if not local:
            raise ValueError("has a date that is not like 2026-01-15")
    elif job.get("flags", 0) & 1 or (local + _DOUBT_S) % DAY < 2 * _DOUBT_S:
        raise ValueError("has no date, which bare lists need when retained or sent at midnight")
    return int(local // DAY)


def _midnight(job: "Job", day: int) -> int:
    offset, zone = job["offset"], job["state"].meter.get("zone")
    if zone:
        offset = offset_at(day * DAY - 60 * zone[0], job["time"], offset, zone)
    return int(day * 96 - offset // 15)

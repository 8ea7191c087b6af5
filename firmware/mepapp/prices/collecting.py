"""A step: putting rows in the table.

Prices with times go by their UTC quarter. Those of bare `lists` go by their index, and count only
if there are no others. The `span` is the first time, and the quarters that divide all distances.
"""

from .table import put

TYPE_CHECKING = False
if TYPE_CHECKING:
    from . import Job

_TOMORROW = 1200  # the number of its first price


def run(job: "Job") -> str:
    for start, end, price in job["rows"]:
        pages, lists = job["pages"], job["lists"]
        if isinstance(start, int):
            if lists is not None:
                pages.clear()
                job["lists"] = None
            _reach(job, start)
            # At a change of the clocks, an end may be an hour out.
            length = end - start if end and end - start in (1, 2, 4) else 0
            _reach(job, start + length)
            for quarter in range(start, start + (length or 1)):
                put(pages, quarter, price)
        elif lists is not None:
            lists[start] = end + 1
            if start == b"unix_seconds":
                _reach(job, price)
                job["last"] = price
            else:
                put(pages, end + _TOMORROW * (start == b"tomorrow"), price)
    job["rows"] = ()
    return "units" if job["found"] is None else "scanning"


def _reach(job: "Job", quarter: int) -> None:
    first, step = job["span"] or (quarter, 0)
    distance = abs(quarter - first)
    while distance:
        step, distance = distance, step % distance
    job["span"] = first, step

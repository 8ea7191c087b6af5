"""A step: storing a page of the checked prices. Only records that differ are written."""

from mepapp.history.series import ZERO, spot_series

from .table import PAGE, get

TYPE_CHECKING = False
if TYPE_CHECKING:
    from . import Job


def run(job: "Job") -> str:
    table, series, marks = job["table"], spot_series(job), {}
    if not table:
        return "closing"
    page = min(table)
    count, last = job.get("count", 0), 0
    for record in range(page * PAGE // 2, (page + 1) * PAGE // 2):
        before = series.get(record) or (0, None, None)
        pair = list(before[1:])
        for half in (0, 1):
            price = get(table, 2 * record + half)
            if price is not None:
                pair[half], count, last = price + ZERO, count + 1, 2 * record + half
        if tuple(pair) != before[1:]:
            marks[record] = 0, pair[0], pair[1]
    job["changed"] = job.get("changed") or bool(marks)
    series.put(marks)
    job["last"], job["count"] = last, count
    del table[page]
    return ".history.series table storing"

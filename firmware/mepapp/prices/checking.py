"""A step: the last checks, on a page of the table at a time, and the prices as they are stored.

The new table has a price for each UTC quarter, in hundred-thousandths of the currency for a kWh.
"""

from .table import PAGE, TOO_HIGH, get, put

TYPE_CHECKING = False
if TYPE_CHECKING:
    from . import Job

_AHEAD = 4 * 96  # quarters. A board drops its oldest prices for any that are newer.
_KEPT = 70 * 96  # by a board
_SCALE = 100_000


def run(job: "Job") -> str:
    pages, checked = job["pages"], job.setdefault("table", {})
    if not pages:
        if not checked:
            job["empty"] = "problem" not in job
            raise ValueError(job.get("problem", "has no prices in a shape that is known"))
        return ".history.series table storing"
    page, scale, now = min(pages), job["scale"], job["time"] // 900
    code = job["prices"]["currency"]
    # For a kWh, a little over the day-ahead market's own limit. The last is what can be stored.
    most = 6 if code in "EUR CHF GBP" else 70 if code in "DKK NOK SEK PLN" else 9999
    for number in range(page * PAGE, (page + 1) * PAGE):
        price = get(pages, number)
        if price is None:
            continue
        price = (abs(price) + scale // 2) // scale * (-1 if price < 0 else 1)
        if abs(price) > most * _SCALE:
            raise ValueError(TOO_HIGH)
        for quarter in _quarters(job, number):
            if quarter > now + _AHEAD or (job["limited"] and quarter < now - _KEPT):
                raise ValueError("has prices for a time too far from the meter's")
            put(checked, quarter, price)
    del pages[page]
    return "table checking"


def _quarters(job: "Job", number: int) -> range:
    start, length = number, 0
    if job["lists"] is None:
        first, length = job["span"]
        if length and (number - first) % length:  # its own end has put it there
            length = 1
    else:
        for first, count, quarter, step in job["moves"]:
            if first <= number < first + count:
                start, length = quarter + (number - first) * step, step
                break
        else:
            return range(0)
    if length not in (1, 2, 4):
        raise ValueError("has prices that cannot be told to last 15, 30 or 60 minutes")
    return range(start, start + length)

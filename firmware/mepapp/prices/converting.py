"""A step: the rows' texts as whole numbers, since a board's floats have too few digits."""

from mep.dates import to_seconds

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from . import Job

_DECIMALS = 5
_QUARTER_S = 900
_NO_TIME = "has a time that is not like 2026-01-15T00:15:00+01:00"


def run(job: "Job") -> str:
    rows: list[Any] = []
    for row in job["rows"]:
        start, end, text = row[:3]
        if start == b"unix_seconds":
            rows.append((start, end, _quarter(text, job)))
        elif isinstance(end, int):
            rows.append((start, end, _price(text)))
        elif start is None or text is None:
            lacking = "its start" if start is None else "a price in " + job["prices"]["currency"]
            raise ValueError("has an item without " + lacking)
        else:
            rows.append((_quarter(start, job), end and _quarter(end, job), _price(text)))
    job["rows"] = rows
    return "table collecting"


def _price(text: bytes) -> "int | None":
    """In hundred-thousandths of the payload's unit."""
    if text == b"null":
        return None
    number, marked, power = text.strip().lower().partition(b"e")
    negative = number.startswith(b"-")
    whole, _, part = number[negative:].partition(b".")
    digits = power[1:] if power[:1] in b"+-" else power
    if not (whole + part).isdigit() or (marked and not (digits.isdigit() and len(digits) < 3)):
        raise ValueError("has a price that is not a number such as 0.25")
    shift = _DECIMALS + 1 - len(part) + int(power or b"0")
    tenths = int(whole + part) * 10 ** max(shift, 0) // 10 ** max(-shift, 0)
    return int((tenths + 5) // 10 * (-1 if negative else 1))


def _quarter(text: bytes, job: "Job") -> int:
    """From ISO 8601, or Unix seconds or milliseconds. A source's own times may be UTC unsaid."""
    if text.isdigit():
        seconds = int(text) // (1000 if len(text) > 10 else 1)
    else:
        fields = [text[:4]] + [text[at : at + 2] for at in (5, 8, 11, 14)]
        zone = text[16:].lstrip(b":.0").replace(b":", b"")
        zone = b"+0000" if zone == b"Z" or (not zone and "names" in job) else zone
        if not (len(zone) == 5 and zone[0] in b"+-" and b"".join(fields + [zone[1:]]).isdigit()):
            raise ValueError(_NO_TIME)
        local = to_seconds(*[int(field) for field in fields])
        if local is None:
            raise ValueError(_NO_TIME)
        seconds = local - 60 * (60 * int(zone[:3]) + int(zone[:1] + zone[3:]))
    if seconds % _QUARTER_S:
        raise ValueError("has a time that is not on a quarter of an hour")
    return int(seconds // _QUARTER_S - job.get("shift", 0))

"""The check for `prices.fees`."""

from . import values

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

MOST_FEES = 12
_WEEK = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_SHORTHANDS = {"weekdays": "mon-fri", "weekends": "sat-sun"}
KEYS = ("per_kwh", "hours", "days", "first_day", "last_day")

amount = values.scaled(-1000, 1000, 100_000)


def fees(value: "Any") -> "list[list[Any]]":
    """Each fee's price, and then its window as `figures.localtime` has it."""
    listed = value if isinstance(value, list) else [value]
    if len(listed) > MOST_FEES or not all(isinstance(fee, dict) for fee in listed):
        raise ValueError(f'must be a list of at most {MOST_FEES} such as {{"per_kwh": 0.05}}')
    return [_fee(number, fee) for number, fee in enumerate(listed, 1)]


def _fee(number: int, fee: "dict[str, Any]") -> "list[Any]":
    def checked(key: str, check: "Any", default: "Any") -> "Any":
        try:
            return check(fee.get(key, default))
        except ValueError as problem:
            raise ValueError(f"must be put right at fee number {number}, whose {key} {problem}")

    if not all(key in KEYS for key in fee):
        raise ValueError(f"must have no more than {', '.join(KEYS)} in fee number {number}")
    if ("first_day" in fee) != ("last_day" in fee):
        raise ValueError(f"must have both first_day and last_day in fee number {number}")
    price = checked("per_kwh", amount, None)
    start, end = checked("hours", _hours, "00:00-24:00")
    first = checked("first_day", values.day_of_year, "01-01")
    last = checked("last_day", values.day_of_year, "12-31")
    return [price, start, end, checked("days", _days, "mon-sun"), first, last]


def _ends(text: str) -> "list[str]":
    return [end.strip() for end in text.replace("\u2013", "-").split("-")]


def _hours(value: "Any") -> "list[int]":
    try:
        ends = [end.replace(".", ":") for end in _ends(str(value))]
        start, end = [values.time_of_day(end if ":" in end else end + ":0") // 60 for end in ends]
        if start != end and not (start % 15 or end % 15):
            return [start, end]
    except ValueError:
        pass
    raise ValueError('must be two different quarters of an hour, such as "17:00-21:00"')


def _days(value: "Any") -> int:
    """Monday is the lowest bit."""
    bits = 0
    for span in value if isinstance(value, list) else str(value).split(","):
        span = str(span).strip().lower()
        ends = [
            [day for day in range(7) if len(end) > 1 and _WEEK[day].startswith(end)]
            for end in _ends(_SHORTHANDS.get(span, span))
        ]
        if len(ends) > 2 or not all(ends):
            bits = 0
            break
        for ahead in range((ends[-1][0] - ends[0][0]) % 7 + 1):
            bits |= 1 << (ends[0][0] + ahead) % 7
    if not bits:
        raise ValueError('must be days of the week, such as "mon-fri" or "sat,sun"')
    return bits

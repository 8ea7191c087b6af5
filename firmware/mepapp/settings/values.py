"""Checks for the value of a setting.

Each returns the value as the firmware uses it, or raises a ValueError that says what it must be.
The form and the reference take a check's limits from the arguments that it was made with.
"""

import mep
from mep.dates import DAY, to_seconds
from mep.keys import parse_key

from .broker import parse_url

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    Check = Callable[[Any], Any]

PRICE_SCALE = 10_000
MOST_PRICES = 8
SHORTEST_PASSWORD, LONGEST_PASSWORD = 8, 64
_TRUTHS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


def key(value: "Any") -> bytes:
    if not isinstance(value, (str, bytes)):
        raise ValueError("must be in double quotes")
    try:
        return parse_key(value)
    except mep.BadKey as error:  # which is loaded only now
        raise ValueError(f"is not usable: {error}")


def flag(value: "Any") -> bool:
    if isinstance(value, str):
        value = _TRUTHS.get(value.strip().lower())
    if not isinstance(value, bool):
        raise ValueError("must be true or false")
    return value


def text(longest: int) -> "Check":
    def check(value: "Any") -> str:
        if not isinstance(value, str) or not 0 < len(value.strip()) <= longest:
            raise ValueError(f"must be text of 1 to {longest} characters")
        if min(value.strip()) < " ":
            raise ValueError("must not hold control characters")
        return value.strip()

    return check


def one_of(*choices: "str | int") -> "Check":
    def check(value: "Any") -> "str | int":
        for choice in choices:
            if str(choice) == str(value).strip().lower():
                return choice
        raise ValueError("must be one of " + ", ".join([str(choice) for choice in choices]))

    return check


def _ascii(value: "Any") -> str:
    """Or else empty: a PC knows the digits and capitals of other scripts, and a board does not."""
    text = str(value).strip()
    return text if max(text + " ") <= "~" else ""


def _number(value: "Any", lowest: float, highest: float, what: str) -> float:
    """Text may have a decimal comma, unless that could as well mark the thousands."""
    before, _, after = _ascii(value).partition(",")
    digits = before + after
    if len(after) == 3 and digits.isdigit() and 1000 <= int(digits) <= highest:
        raise ValueError("must be written without a comma that could also mark thousands")
    try:
        number = float(_ascii(value).replace(",", ".")) if isinstance(value, str) else value
        empty = not digits.strip("+-.")  # which MicroPython takes for 0
        if empty or isinstance(number, bool) or not lowest <= number <= highest:
            raise ValueError
    except (TypeError, ValueError):
        raise ValueError(f"must be {what} from {lowest} to {highest}")
    result: float = number
    return result


def whole(lowest: int, highest: int) -> "Check":
    def check(value: "Any") -> int:
        number = _number(value, lowest, highest, "a whole number")
        if number != int(number):
            raise ValueError(f"must be a whole number from {lowest} to {highest}")
        return int(number)

    return check


def scaled(lowest: float, highest: float, scale: int) -> "Check":
    """A number that is used as a whole count of 1/`scale`: seconds as milliseconds, say."""
    return lambda value: round(_number(value, lowest, highest, "a number") * scale)


def off_or(check: "Check") -> "Check":
    """0 switches the feature off."""

    def check_unless_off(value: "Any") -> "Any":
        try:
            return 0 if str(value).strip().lower() in ("0", "off", "false") else check(value)
        except ValueError as problem:
            raise ValueError(f"{problem}, or 0 for off")

    return check_unless_off


pin = whole(0, 48)
price = scaled(-1000, 1000, PRICE_SCALE)


def list_of(item: "Check", most: int, what: str) -> "Check":
    """One needs no brackets. No item is a fraction, so a comma in text parts two of them."""

    def check(value: "Any") -> "list[Any]":
        found = []
        for each in value if isinstance(value, list) else [value]:
            found += [item(part) for part in (each.split(",") if isinstance(each, str) else [each])]
        if len(set(found)) != len(found) or len(found) > most:
            raise ValueError(f"must be a list of at most {most} different {what}")
        return found

    return check


def secret(longest: int) -> "Check":
    """Text that is taken exactly as it stands, spaces included."""

    def check(value: "Any") -> str:
        if not isinstance(value, str) or len(value.encode()) > longest:
            raise ValueError(f"must be text in double quotes, of at most {longest} bytes")
        return value

    return check


def password(value: "Any") -> str:
    """It travels in a header, so it is plain ASCII with no space at either end."""
    plain = isinstance(value, str) and all(" " <= char <= "~" for char in value)
    if not (plain and SHORTEST_PASSWORD <= len(value.strip()) <= LONGEST_PASSWORD):
        lengths = f"{SHORTEST_PASSWORD} to {LONGEST_PASSWORD}"
        raise ValueError(f"must be {lengths} plain ASCII characters, in double quotes")
    return str(value.strip())


def public_key(value: "Any") -> bytes:
    digits = "".join(str(value).lower().split())
    if len(digits) != 512 or digits.strip("0123456789abcdef") or digits[0] < "8":
        raise ValueError("must be the 512 hex digits that `mep bundle` prints")
    return bytes.fromhex(digits)


def currency(value: "Any") -> str:
    code = _ascii(value).upper()
    if len(code) != 3 or not all("A" <= char <= "Z" for char in code):
        raise ValueError("must be a three-letter code, such as EUR")
    return code


def prices(value: "Any") -> "list[int]":
    """The price of a kWh: one for all tariffs, or one for each."""
    listed = value if isinstance(value, list) else [value]
    if not 1 <= len(listed) <= MOST_PRICES:
        raise ValueError(f"must be one price, or a list of up to {MOST_PRICES}")
    return [price(each) for each in listed]


def _pair(value: "Any", separator: str) -> "tuple[int, int]":
    parts = _ascii(value).split(separator)
    if len(parts) != 2 or not all(part.isdigit() and len(part) < 3 for part in parts):
        return -1, -1
    return int(parts[0]), int(parts[1])


def time_of_day(value: "Any") -> int:
    """In seconds from midnight."""
    hour, minute = _pair(value, ":")
    if not (0 <= minute < 60 and 60 * hour + minute <= 24 * 60):
        raise ValueError('must be a time such as "16:00"')
    return 3600 * hour + 60 * minute


def day_of_year(value: "Any") -> "list[int]":
    month, day = _pair(value, "-")
    if not (1 <= month <= 12 and 1 <= day <= 31):
        raise ValueError('must be a month and a day, such as "10-31"')
    return [month, day]


def date(value: "Any") -> int:
    """The day's number, from 1970."""
    year, _, rest = _ascii(value).partition("-")
    seconds = to_seconds(int(year), *_pair(rest, "-")) if year.isdigit() else None
    if not seconds:
        raise ValueError('must be a date such as "2026-01-31"')
    return seconds // DAY


def hostname(value: "Any") -> str:
    name: str = text(32)(value).lower()
    if name.strip("abcdefghijklmnopqrstuvwxyz0123456789-") or "-" in (name[0], name[-1]):
        raise ValueError("must be letters, digits and inner dashes")
    return name


def topic(value: "Any") -> str:
    name: str = text(64)(value).strip("/")
    if not name or "+" in name or "#" in name or name[0] == "$":
        raise ValueError("must be an MQTT topic, without + or #")
    return name


def broker(value: "Any") -> str:
    """A bare host is plain MQTT, except on the port that is set aside for TLS."""
    url: str = text(255)(value)
    if "://" not in url:
        url = ("mqtts://" if url.rstrip("/").endswith(":8883") else "mqtt://") + url
    parse_url(text(255)(url))
    return url

"""Checks for the value of a setting.

Each returns the value as the firmware uses it, or raises a ValueError that says what it must be.
"""

from mep.errors import BadKey
from mep.keys import parse_key

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    Check = Callable[[Any], Any]

_TRUTHS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


def key(value: "Any") -> bytes:
    if not isinstance(value, (str, bytes)):
        raise ValueError("must be in double quotes")
    try:
        return parse_key(value)
    except BadKey as error:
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


def _number(value: "Any", lowest: float, highest: float, what: str) -> float:
    try:
        number = float(value.strip()) if isinstance(value, str) else value
        if isinstance(number, bool) or not lowest <= number <= highest:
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


def pin(value: "Any") -> int:
    number: int = whole(0, 48)(value)
    return number


def pins(most: int) -> "Check":
    def check(value: "Any") -> "list[int]":
        numbers = [pin(item) for item in (value if isinstance(value, list) else [value])]
        if len(set(numbers)) != len(numbers) or len(numbers) > most:
            raise ValueError(f"must be a list of at most {most} different GPIO numbers")
        return numbers

    return check

"""What energy costs. Prices are in hundred-thousandths for a kWh, and costs in hundredths.

A price has a fixed part from the settings, and an extra that moves: the spot price and the fees.
The history sums the extras up to its last interval, and keeps that in the book.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    Values = dict[str, Any]

_WHOLE = 10_000  # a hundred percent
_PER_HUNDREDTH = 1_000_000 * _WHOLE  # Wh times a price


class NoCost(Exception):
    """Its argument says why."""


def cost(prices: "Values", energy: "dict[str, int]", extras: "Any") -> int:
    """Less what export earned. `extras` has Wh times the extra for each way, or why it has not."""
    if isinstance(extras, str):
        raise NoCost(extras)
    paid = extras[0] + _fixed(prices, "import", energy)
    earned = extras[1] + _fixed(prices, "export", energy)
    total: int = paid * (_WHOLE + prices["vat"]) - earned * _WHOLE
    return (total + _PER_HUNDREDTH // 2) // _PER_HUNDREDTH


def _fixed(prices: "Values", way: str, energy: "dict[str, int]") -> int:
    listed, total = prices[way], 0
    for index in range(8 if len(listed) > 1 else 1):
        name = f"energy_{way}_t{index + 1}_wh" if len(listed) > 1 else f"energy_{way}_wh"
        if index >= len(listed):
            if energy.get(name):
                raise NoCost(f"prices.{way} has no price for tariff {index + 1}")
        elif name in energy:
            total += 10 * energy[name] * listed[index]
        elif way == "import" or listed[index]:  # a profile need not log export that earns nothing
            raise NoCost(f"{name} at midnight is not known")
    return total


def per_kwh(prices: "Values", tariff: int, extra: "Any") -> "tuple[int, int] | None":
    """Of import and export, given their extras. `tariff` counts from 1, and 0 is not known."""
    paid, earned = [
        listed[0] if len(listed) == 1 else listed[tariff - 1] if 0 < tariff <= len(listed) else None
        for listed in (prices["import"], prices["export"])
    ]
    if paid is None or earned is None or not extra:
        return None
    paid = ((10 * paid + extra[0]) * (_WHOLE + prices["vat"]) + _WHOLE // 2) // _WHOLE
    return paid, 10 * earned + extra[1]

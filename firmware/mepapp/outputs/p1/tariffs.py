"""P1 has two tariffs and a meter up to eight: its first is P1's first, and the rest the second."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class Split:
    """Two registers that add up to one direction's total, and never go back while that rises.

    The total is fresher than the tariff registers, so what they lack goes to the tariff in force.
    """

    def __init__(self, direction: str) -> None:
        self._name = f"energy_{direction}"
        self._serial = None
        self._first = self._second = 0

    def update(self, values: "Any") -> "tuple[int, int]":
        total, serial = values[self._name + "_wh"], values.get("meter_serial")
        if total < self._first + self._second or serial != self._serial:  # rolled over, or replaced
            self._first = self._second = 0
            self._serial = serial
        if values.get("tariff", 1) == 1:
            first = total - sum([values.get(f"{self._name}_t{n}_wh", 0) for n in range(2, 9)])
        else:
            first = values.get(self._name + "_t1_wh", self._first)
        known = self._name + "_t1_wh" in values
        if not known and self._second:  # the tariff registers have expired for now
            first = total - self._second if values.get("tariff", 1) == 1 else self._first
        self._first = min(max(first, self._first), total - self._second)
        self._second = total - self._first
        return self._first, self._second

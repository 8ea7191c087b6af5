"""P1 has two tariffs and a meter up to eight: its first is P1's first, and the rest the second."""

from mep.formats import first

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class Split:
    """One direction's two registers. They are the meter's own, so neither falls by our doing."""

    def __init__(self, direction: str) -> None:
        self._total = f"energy_{direction}_wh"
        self._names = [f"energy_{direction}_t{tariff}_wh" for tariff in range(1, 9)]
        self._meter: object = None
        self._count = 0  # of the tariff registers that this meter is known to have

    def registers(self, parts: "list[dict[str, Any]]", meter: object) -> "list[int] | None":
        """None while one is missing. A meter with no tariff registers has it all on the first."""
        found = [wh for wh in [first(parts, name) for name in self._names] if wh is not None]
        self._count = max(len(found), self._count if meter is self._meter else 0)
        self._meter = meter
        if len(found) < self._count:
            return None
        found = found or [first(parts, self._total)]
        return None if found[0] is None or min(found) < 0 else [found[0], sum(found[1:])]

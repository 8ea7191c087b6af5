"""Energy and cost today and yesterday, from the registers as they stood at local midnight."""

from mep.dates import DAY

from .registers import used

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from mepapp.platform.storage import Store

NAME = "days"
LATEST_START_S = 120  # registers read later than this after midnight do not stand for it
_DIRECTIONS = (("import", 1), ("export", -1))
_PER_HUNDREDTH = 100_000  # Wh times a price, which is in ten-thousandths for a kWh


class Days:
    """A day whose midnight is not known has no figures: a part of one would be a wrong number."""

    def __init__(
        self, prices: "dict[str, Any]", store: "Callable[[], Store]", saved: "dict[str, Any]"
    ) -> None:
        """`saved` is its record, which may outlast it. An empty one is filled from the store."""
        self._prices = prices
        self._store = store
        # `today` and `yesterday` hold the registers at the start of each, if known.
        blank = {"version": 1, "serial": "", "day": 0, "today": {}, "yesterday": {}}
        if not saved:
            saved.update(store().load(NAME, blank))
        self._saved = saved

    def update(
        self, serial: str, local: int, registers: "dict[str, int]", rollover: "int | None"
    ) -> "dict[str, Any]":
        """`local` is when the registers were read, on the meter's local clock.

        An empty `serial` means that it is not known just now.
        """
        if "energy_import_wh" not in registers:
            return {}
        self._turn(serial or self._saved["serial"], local, registers)
        today, yesterday = self._saved["today"], self._saved["yesterday"]
        values = self._figures("today", used(today, registers, rollover))
        values.update(self._figures("yesterday", used(yesterday, today, rollover)))
        return values

    def recall(self, day: int, today: "dict[str, int]", yesterday: "dict[str, int]") -> None:
        """Fill in midnights that we missed, from the meter's own record of them.

        Day 0 withdraws both, because the clock has been set back across a midnight.
        """
        saved = self._saved
        missed = [
            (name, registers)
            for name, registers in (("today", today), ("yesterday", yesterday))
            if not day or (day == saved["day"] and registers and not saved[name])
        ]
        if missed:
            saved.update(missed)
            self._store().save(NAME, saved)

    def _turn(self, serial: str, local: int, registers: "dict[str, int]") -> None:
        saved = self._saved
        day, second = divmod(local, DAY)
        same_meter = serial == saved["serial"]
        set_back = day == saved["day"] - 1 and second >= DAY - 3600  # as daylight saving ends
        if same_meter and (day == saved["day"] or set_back):
            return
        follows = same_meter and day == saved["day"] + 1
        witnessed = second <= LATEST_START_S
        saved["yesterday"] = saved["today"] if follows else {}
        saved["today"] = dict(registers) if witnessed else {}
        saved["serial"], saved["day"] = serial, day
        self._store().save(NAME, saved)

    def _figures(self, day: str, energy: "dict[str, int]") -> "dict[str, Any]":
        values: dict[str, Any] = {}
        for direction, _ in _DIRECTIONS:
            if f"energy_{direction}_wh" in energy:
                values[f"energy_{direction}_{day}_wh"] = energy[f"energy_{direction}_wh"]
        cost = self._cost(energy) if self._prices["import"] else None
        if cost is not None:
            values[f"cost_{day}"], values["currency"] = cost, self._prices["currency"]
        return values

    def _cost(self, energy: "dict[str, int]") -> "int | None":
        """In hundredths, less what export earned. None if some energy has no price."""
        total = 0
        for direction, sign in _DIRECTIONS:
            prices = self._prices[direction]
            names = [f"energy_{direction}_wh"]
            if len(prices) > 1:
                names = [f"energy_{direction}_t{tariff}_wh" for tariff in range(1, 9)]
            for index, name in enumerate(names):
                if index < len(prices) and name in energy:
                    total += sign * energy[name] * prices[index]
                elif index < len(prices) or energy.get(name):
                    return None
        return (total + _PER_HUNDREDTH // 2) // _PER_HUNDREDTH

"""Energy today and yesterday, from the registers as they stood at local midnight."""

from mep.dates import DAY

from .registers import identity, used

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from mepapp.platform.storage import Store

NAME = "days"
LATEST_START_S = 120  # registers read later than this after midnight do not stand for it


class Days:
    """A day whose midnight is not known has no figures: a part of one would be a wrong number."""

    def __init__(self, store: "Callable[[], Store]", saved: "dict[str, Any]") -> None:
        """`saved` is its record, which may outlast it. An empty one is filled from the store."""
        self._store = store
        # `today` and `yesterday` hold the registers at the start of each, if known.
        blank = {"version": 1, "serial": "", "day": 0, "today": {}, "yesterday": {}}
        if not saved:
            saved.update(store().load(NAME, blank, _sound))
        self._saved = saved

    def update(
        self, meter: "dict[str, Any]", local: int, registers: "dict[str, int]"
    ) -> "tuple[dict[str, int], dict[str, int]]":
        """How far each register has moved today and yesterday.

        `meter` is from the plan, and `local` is when the registers were read, on its local clock.
        """
        if "energy_import_wh" not in registers:
            return {}, {}
        self._turn(identity(meter), local, registers)
        today, yesterday = self._saved["today"], self._saved["yesterday"]
        return used(today, registers, meter["rollover"]), used(yesterday, today, meter["rollover"])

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


def _sound(saved: "dict[str, Any]") -> bool:
    registers = list(saved["today"].values()) + list(saved["yesterday"].values())
    return set(map(type, registers)) <= {int}

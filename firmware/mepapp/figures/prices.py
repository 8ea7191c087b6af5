"""What energy costs. Prices are in hundred-thousandths for a kWh, and costs in hundredths.

An exact price is 10,000 times finer, so that VAT rounds nothing. A sum is Wh times such prices.
"""

from mep.dates import DAY

from . import EXPORT, IMPORT
from .money import NoCost

TYPE_CHECKING = False
if TYPE_CHECKING:
    from mepapp.settings.parts import PriceSettings, Window

    from . import Registers

EXACT = 10_000  # also a hundred percent
_HUNDREDTH = 1_000_000 * EXACT  # of the currency, in a sum


class Prices:
    """One set of the owner's prices."""

    def __init__(self, settings: "PriceSettings") -> None:
        self.settings = settings
        self.varying = bool(settings["spot"] or settings["fees"])
        self._lists = settings["import"] or [0], settings["export"]
        self._day = 0
        self._fees: list[Window] = []  # those of that day

    def of_quarter(self, local: int, spot: int, tariff: int = 0) -> "tuple[int, int]":
        """The exact prices of import and export in the quarter that begins at that local minute.

        Tariffs count from 1. With 0, a price that is given for each tariff is left out.
        """
        buy, sell = [
            10 * listed[0 if len(listed) == 1 else tariff - 1] if tariff or len(listed) == 1 else 0
            for listed in self._lists
        ]
        if self.settings["fees"]:
            from .localtime import at_minute, on_day

            day, minute = divmod(local, DAY // 60)
            if day != self._day:
                self._day = day
                self._fees = [fee for fee in self.settings["fees"] if on_day(fee, day)]
            for fee in self._fees:
                buy += fee[0] if at_minute(fee, minute) else 0
        return (buy + spot) * (EXACT + self.settings["vat"]), (sell + spot) * EXACT

    def covers(self, tariff: int) -> bool:
        return all(len(listed) == 1 or 0 < tariff <= len(listed) for listed in self._lists)

    def of_day(self, energy: "Registers", bought: int = 0, earned: int = 0) -> "tuple[int, int]":
        """The cost, and what export earned. Where prices vary, the intervals' sums are given."""
        if not self.varying:
            buy, sell = self.of_quarter(0, 0)
            bought = buy * known(energy, IMPORT)
            earned = sell and sell * known(energy, EXPORT)  # a profile need not log any export
        bought += _by_tariff(self._lists[0], "import", energy) * (EXACT + self.settings["vat"])
        earned += _by_tariff(self._lists[1], "export", energy) * EXACT
        half = _HUNDREDTH // 2
        return (bought - earned + half) // _HUNDREDTH, (earned + half) // _HUNDREDTH


def known(energy: "Registers", name: str) -> int:
    if name not in energy:
        raise NoCost(f"{name} at midnight is not known")
    return energy[name]


def _by_tariff(listed: "list[int]", way: str, energy: "Registers") -> int:
    total = 0
    for index in range(8 if len(listed) > 1 else 0):
        name = f"energy_{way}_t{index + 1}_wh"
        if index >= len(listed):
            if energy.get(name):
                raise NoCost(f"prices.{way} has no price for tariff {index + 1}")
        elif way == "import" or listed[index]:
            total += 10 * listed[index] * known(energy, name)
    return total

"""The counts, alarms and posts that must outlive a power cut, and when they go to flash."""

from mep.runtime import Clock
from mep.wear import Budget
from mepapp.platform.storage import Store

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

NAME = "uplink"
SAVE_MS = 300_000  # routine saves: 288 a day at most, and the most pulses that can be lost
URGENT_BURST = 30  # saves that cannot wait for that
URGENT_A_DAY = 180
MOST_UNSENT = 48
_SERIALS_AHEAD = 1000


class Ledger:
    """Change `data`, and call `save` often: it writes only what is new, and not too often."""

    def __init__(self, store: Store, clock: Clock) -> None:
        self.data: dict[str, Any] = store.load(
            NAME,
            {
                "version": 1,
                "unique_id": "",
                "counts": {},  # by GPIO
                "alarms": 0,  # raised and not yet posted
                "unsent": [],  # records in hex, oldest first
                "serials_below": 0,  # no record has had this serial number or a higher one
                "asked_again": 0,
                "meter_writes_left": 100,
            },
            _sound,
        )
        self._store = store
        self._clock = clock
        self._urgent = Budget(clock, URGENT_BURST, URGENT_A_DAY)
        self._serial: int = self.data["serials_below"]
        self._saved = self._snapshot()
        self._saved_at = clock.now()

    def save(self, urgent: bool = False, spare: int = 0) -> bool:
        """True if the flash now has everything. An urgent save leaves `spare` for others."""
        snapshot = self._snapshot()
        if snapshot == self._saved:
            return True
        if self._clock.now() - self._saved_at < SAVE_MS:
            if not urgent or self._urgent.wait_ms(1 + spare):
                return False
            self._urgent.spend()
        self._saved_at = self._clock.now()
        if self._store.save(NAME, self.data):
            self._saved = snapshot
        return self._saved is snapshot

    def next_serial(self) -> int:
        """Save before using it. Numbers are reserved in blocks, so that is seldom a write."""
        if self._serial >= self.data["serials_below"]:
            self.data["serials_below"] = self._serial + _SERIALS_AHEAD
        self._serial += 1
        return self._serial - 1

    def queue(self, record: bytes) -> None:
        """Counts are totals, so dropping the oldest record of a full queue loses no pulse."""
        self.data["unsent"] = self.data["unsent"][1 - MOST_UNSENT :] + [record.hex()]

    def _snapshot(self) -> "dict[str, Any]":
        return {
            name: value.copy() if isinstance(value, (dict, list)) else value
            for name, value in self.data.items()
        }


def _sound(data: "dict[str, Any]") -> bool:
    for text in data["unsent"] + [data["unique_id"]]:
        bytes.fromhex(text)
    numbers = list(data["counts"].values()) + [data["alarms"], data["serials_below"]]
    return all(type(number) is int and number >= 0 for number in numbers)

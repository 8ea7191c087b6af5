"""One read of an M-Bus device, as the meter stores it. No I/O."""

from ..tables import mbus as tables
from . import telegram

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# What each value of a telegram's summary is called in a Reading, after "mbus1_".
NAMES = {
    "volume_ml": "volume_m3",
    "energy_wh": "energy_wh",
    "power_w": "power_w",
    "flow_ml_h": "flow_m3h",
    "flow_temperature_mc": "flow_temperature_c",
    "return_temperature_mc": "return_temperature_c",
}


class Read:
    """`local_time` is when the meter read the device, counted like UTC. `problem` says why some
    of the `telegrams` are missing, if they are."""

    def __init__(self, number: int, data: bytes, scheduled: bool = False) -> None:
        head = tables.READ.decode(data)
        self.number = number
        self.scheduled = scheduled  # from a log, and not from ET16
        self.local_time: int | None = head.get("local_time")
        self.telegrams: list[telegram.Telegram] = []
        self.problem: str | None = None
        at = tables.READ_HEADER_SIZE
        while at < len(data) and data[at] and not self.problem:
            try:
                self.telegrams.append(telegram.decode(data[at + 1 :][: data[at]], head["info"]))
            except telegram.BadTelegram as error:
                self.problem = str(error)
            at += 1 + data[at]

    def same_as(self, other: "Read") -> bool:
        return self._mark() == other._mark()

    def follows(self, other: "Read") -> bool:
        """A later time is not enough, since the clock may have been set back in between."""
        ours, theirs = self.values(), other.values()
        registers = [f"mbus{self.number}_{name}" for name in ("volume_m3", "energy_wh")]
        behind = any(
            ours[name] < theirs[name] for name in registers if name in ours and name in theirs
        )
        return (self.local_time or 0) >= (other.local_time or 0) and not behind

    def has(self, headers: "list[tuple[bool, bytes]]") -> bool:
        """Whether some record starts with one of these headers of a data type."""
        records = [record for each in self.telegrams for record in each.records]
        return any(record.raw.startswith(header) for record in records for _, header in headers)

    def values(self) -> "dict[str, Any]":
        """The main values under the names that they have in a Reading, such as mbus1_volume_m3."""
        if not self.telegrams:
            return {}
        first, prefix = self.telegrams[0], f"mbus{self.number}_"
        values: dict[str, Any] = {prefix + "medium": first.medium, prefix + "serial": first.serial}
        for name, value in first.summary().items():
            values[prefix + NAMES[name]] = value
        return values

    def _mark(self) -> "tuple[int | None, list[int | None]]":
        return self.local_time, [each.access_number for each in self.telegrams]

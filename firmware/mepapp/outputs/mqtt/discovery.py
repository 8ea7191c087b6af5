"""Home Assistant's discovery messages, made one at a time."""

import json

from mep import Reading

from . import entities
from .naming import Topics

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_IDENTITY = (
    ("manufacturer", "meter_manufacturer"),
    ("model", "meter_model"),
    ("sw_version", "meter_firmware"),
    ("serial_number", "meter_serial"),
)
_NOT_ENTITIES = ("currency",) + tuple(name for _, name in _IDENTITY)


class Discovery:
    """Knows which of one meter's entities Home Assistant has yet to hear of."""

    def __init__(self, prefix: str, topics: Topics, currency: str) -> None:
        self._prefix = prefix
        self._topics = topics
        self._currency = currency
        self._node = "osgp-mep_" + topics.meter
        self._device: dict[str, Any] = {}
        self._names: list[str] = []
        self._media: dict[str, str] = {}  # of the sub-meters, under the first word of their names
        self._announced = 0  # how many of the names

    def notice(self, reading: Reading) -> None:
        """Take note of new names, and of a change in how the meter describes itself."""
        device = {key: reading[name] for key, name in _IDENTITY if name in reading}
        device["identifiers"] = [self._node]
        device["name"] = "Electricity meter " + self._topics.meter
        if device != self._device:
            self._device, self._announced = device, 0
        for names in (reading.raw, entities.BESIDE_THE_READING):
            for name in names:
                if name.endswith("_medium"):
                    self._notice_medium(name.split("_")[0], reading[name])
                elif name not in self._names and name not in _NOT_ENTITIES:
                    self._names.append(name)

    def _notice_medium(self, sub_meter: str, medium: str) -> None:
        if self._media.setdefault(sub_meter, medium) != medium:
            self._media[sub_meter], self._announced = medium, 0

    def heard(self, status: bytes) -> None:
        """Home Assistant says "online" when it has started."""
        if status == b"online":
            self._announced = 0

    def next(self) -> "tuple[str, str] | None":
        """The topic and text of a message that is due."""
        if self._announced == len(self._names):
            return None
        name = self._names[self._announced]
        self._announced += 1
        medium = self._media.get(name.split("_")[0], "")
        component, config = entities.describe(name, self._topics, self._currency, medium)
        config["unique_id"] = f"{self._node}_{name}"
        config["device"] = self._device
        return f"{self._prefix}/{component}/{self._node}/{name}/config", json.dumps(config)

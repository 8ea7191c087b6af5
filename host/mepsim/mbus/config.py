"""One M-Bus slot's entries in ET13 and ET34, by field. Pins do not affect them."""

from mepsim.mbus import data_types
from mepsim.peripheral.schedule import HOURLY
from mepsim.protocol import et
from mepsim.tables.fields import record, uint16
from mepsim.tables.ports import CONFIG_2_ENTRY_SIZE, CONFIG_ENTRY_SIZE
from mepsim.tables.registry import Registry

ET34_ENTRY = bytes(record(CONFIG_2_ENTRY_SIZE, load_profile_poll_rate=(4, uint16(60))))
KEY_LENGTH_AT, KEY_AT, KEY_ROOM = 29, 30, 32
HIDDEN = 8  # the bytes of a key that cannot be read back, and the length of the shortest key


class Config:
    def __init__(self, tables: Registry, et34: bytearray, slot: int) -> None:
        self._tables, self._et34 = tables, et34
        self._et13_at, self._et34_at = slot * CONFIG_ENTRY_SIZE, slot * CONFIG_2_ENTRY_SIZE
        self._hidden = bytearray(HIDDEN)

    def commission(self, key: bytes) -> None:
        """Set the slot up for a new device, as the utility does."""
        self._store(0, bytes([0, 0, 0, HOURLY]))
        self._store(KEY_LENGTH_AT, bytes([len(key)]) + key.ljust(KEY_ROOM, b"\0"))
        types = data_types.VALVE_STATUS, data_types.VALVE_COMMAND, data_types.TIME
        self._et34[self._et34_at + 4 : self._et34_at + 9] = uint16(0) + bytes(types)

    # ET13

    @property
    def schedule(self) -> bytes:
        """Day, hour, minute and frequency."""
        return self._field(0, 4)

    @property
    def status_minutes(self) -> int:
        return int.from_bytes(self._field(4, 2), "little")

    @property
    def baud_code(self) -> int:
        return self._field(6, 1)[0]

    @property
    def alarm_mask(self) -> int:
        return self._field(7, 1)[0]

    @property
    def key(self) -> bytes | None:
        length = self._field(KEY_LENGTH_AT, 1)[0]
        key = bytes(self._hidden) + self._field(KEY_AT + HIDDEN, KEY_ROOM - HIDDEN)
        return key[:length] if length >= HIDDEN else None

    def hide_key(self, offset: int, data: bytes) -> None:
        """Follow a write to ET13, taking the start of the key out of sight."""
        start = self._et13_at + KEY_AT
        for at in range(max(start, offset), min(start + HIDDEN, offset + len(data))):
            self._hidden[at - start], self._et13[at] = data[at - offset], 0

    @property
    def _et13(self) -> bytearray:
        return self._tables.defined[et(13)].data

    def _field(self, offset: int, size: int) -> bytes:
        return bytes(self._et13[self._et13_at + offset : self._et13_at + offset + size])

    def _store(self, offset: int, data: bytes) -> None:
        offset += self._et13_at
        self._et13[offset : offset + len(data)] = data
        self.hide_key(offset, data)

    # ET34

    @property
    def groups(self) -> int:
        return self._et34[self._et34_at + 2]

    @property
    def poll_minutes(self) -> int:
        return int.from_bytes(self._et34[self._et34_at + 4 : self._et34_at + 6], "little")

    @property
    def control_type(self) -> int:
        return self._et34[self._et34_at + 6]

    @property
    def command_type(self) -> int:
        return self._et34[self._et34_at + 7]

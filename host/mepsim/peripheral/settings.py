"""One port's entries in ET13, ET50 and ET51, by field. Pins do not affect them."""

import struct
from enum import IntFlag

from mepsim.profile import Profile
from mepsim.protocol import et
from mepsim.tables.interface import et55_a
from mepsim.tables.ports import BAUD_AT, CONFIG_ENTRY_SIZE, DATA_SOURCES, MBUS_DEVICES
from mepsim.tables.registry import Registry

IDENTIFICATION_SIZE = 30
DOWNLINK_AT = 9
DOWNLINK_SIZE = CONFIG_ENTRY_SIZE - DOWNLINK_AT
FLAGS_AT, DISPLAY_AT = 30, 31
ICONS_AT = DISPLAY_AT + 6 * DATA_SOURCES
MONITOR_HEALTH = 0x02
HAN_AT = 9  # in an entry of ET51
MEP_FLAGS_AT = 40  # in ET55, counted from the guide's A
FIRST_RESERVED_FLAG = 0x08


class ClientFlag(IntFlag):
    """ET50's flags."""

    REGISTERED = 0x01
    ET59_RESPONSE = 0x02
    MBUS_ALERTS = 0x04
    DELTA_ALERTS = 0x08


class Settings:
    def __init__(self, tables: Registry, port: int, profile: Profile) -> None:
        self._tables = tables
        self._index = port - 1
        self._profile = profile

    def _entry(self, number: int, others: int = 0) -> memoryview:
        """The port's part of an extended table, in which so many other entries come first."""
        data = self._tables.defined[et(number)].data
        size, index = len(data) // (others + self._profile.ports), others + self._index
        return memoryview(data)[index * size : (index + 1) * size]

    @property
    def _et13(self) -> memoryview:
        return self._entry(13, MBUS_DEVICES)

    @property
    def _et50(self) -> memoryview:
        return self._entry(50)

    @property
    def _et51(self) -> memoryview:
        return self._entry(51)

    # ET13

    @property
    def schedule(self) -> bytes:
        """Day, hour, minute and frequency."""
        return bytes(self._et13[:4])

    @schedule.setter
    def schedule(self, schedule: bytes) -> None:
        self._et13[:4] = schedule

    @property
    def baud_code(self) -> int:
        """The rate asked for, which need not be the one in force."""
        return self._et13[BAUD_AT]

    @baud_code.setter
    def baud_code(self, code: int) -> None:
        self._et13[BAUD_AT] = code

    @property
    def alarm_mask(self) -> int:
        return self._et13[7]

    def set_downlink(self, data: bytes) -> None:
        self._et13[DOWNLINK_AT:] = data.ljust(DOWNLINK_SIZE, b"\0")

    # ET50

    @property
    def identification(self) -> bytes:
        return bytes(self._et50[:IDENTIFICATION_SIZE])

    @property
    def flags(self) -> ClientFlag:
        return ClientFlag(self._et50[FLAGS_AT] & 0x0F)

    @property
    def display(self) -> list[tuple[int, int]]:
        """The icons and the value of each data source."""
        fields = struct.unpack_from(f"<{DATA_SOURCES}H{DATA_SOURCES}i", self._et50, DISPLAY_AT)
        return list(zip(fields[:DATA_SOURCES], fields[DATA_SOURCES:], strict=True))

    @property
    def house_icon(self) -> int:
        return self._et50[ICONS_AT] & 0x0F

    def deregister(self) -> None:
        self._et50[FLAGS_AT] &= ~int(ClientFlag.REGISTERED)
        self._et50[ICONS_AT : ICONS_AT + 2] = bytes(2)

    # ET51

    @property
    def health_timeout(self) -> int | None:
        """Seconds, or None while health is not monitored."""
        monitored = self._et51[0] & MONITOR_HEALTH
        return int.from_bytes(self._et51[1:3], "little") if monitored else None

    @health_timeout.setter
    def health_timeout(self, seconds: int | None) -> None:
        self._et51[0] &= ~MONITOR_HEALTH
        if seconds is not None:
            self._et51[0] |= MONITOR_HEALTH
            self._et51[1:3] = seconds.to_bytes(2, "little")

    @property
    def on_demand_timeout(self) -> int:
        return self._et51[3]

    @on_demand_timeout.setter
    def on_demand_timeout(self, seconds: int) -> None:
        self._et51[3] = seconds

    # "Deactivate HAN"

    @property
    def _han(self) -> tuple[memoryview, int]:
        """The flag's byte, which is empty before firmware 3.70, and its bit."""
        if self._profile.han_in_et55 and self._profile.since(4, 0):
            # No document places it within ET55, so each port gets a reserved bit of the MEP flags.
            at = et55_a(self._profile) + MEP_FLAGS_AT
            et55 = memoryview(self._tables.defined[et(55)].data)
            return et55[at : at + 1], FIRST_RESERVED_FLAG << self._index
        return self._et51[HAN_AT:], 1

    @property
    def han_deactivated(self) -> bool:
        byte, bit = self._han
        return bool(byte and byte[0] & bit)

    @han_deactivated.setter
    def han_deactivated(self, deactivated: bool) -> None:
        if self._et51[HAN_AT:]:
            self._et51[HAN_AT] &= ~1  # in case it was set before the flag moved
        byte, bit = self._han
        byte[0] = byte[0] | bit if deactivated else byte[0] & ~bit

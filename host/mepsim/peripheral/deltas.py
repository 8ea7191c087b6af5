"""ET71: alerts when a source has moved by a set amount."""

import struct

from mepsim.model import Model
from mepsim.peripheral.devices import Devices
from mepsim.peripheral.ports import Ports
from mepsim.peripheral.settings import ClientFlag
from mepsim.protocol import Alert
from mepsim.tables.ports import DELTA_SOURCES

ENTRY = struct.Struct("<HHiiB")  # source, delta, comparison value, sample, status
UNUSED = 255
DEFAULTS = ENTRY.pack(UNUSED, 0, 0, 0, 0) * DELTA_SOURCES
INVALID_SOURCE, ALERT_STATE = 0x01, 0x02
FIRST_TIER_SOURCE, SOURCES_PER_TIER, TIERS_WITH_SOURCES, ENERGY_SOURCES = 29, 11, 4, 8


class Deltas:
    def __init__(self, model: Model, ports: Ports, devices: Devices) -> None:
        self._model = model
        self._ports = ports
        self._devices = devices
        self.et71 = bytearray(DEFAULTS)

    def lose_power(self) -> None:
        self.et71[:] = DEFAULTS
        for session in self._ports.sessions.values():
            session.raised &= ~int(Alert.DELTA_DATA)

    def clear(self) -> None:
        for status_at in range(ENTRY.size - 1, len(self.et71), ENTRY.size):
            self.et71[status_at] &= ~ALERT_STATE

    def sample(self, *_: int) -> None:
        if self.et71 == DEFAULTS:
            return
        model = self._model
        present = model.present_values()
        for at in range(0, len(self.et71), ENTRY.size):
            source, delta, comparison, sample, status = ENTRY.unpack_from(self.et71, at)
            if source == UNUSED:
                continue
            value = _value(model, present, source)
            if value is None:
                status |= INVALID_SOURCE
            else:
                status &= ~INVALID_SOURCE
                sample = (value + 2**31) % 2**32 - 2**31
                if delta and abs(sample - comparison) >= delta:
                    comparison, status = sample, status | ALERT_STATE
                    self._alert()
            ENTRY.pack_into(self.et71, at, source, delta, comparison, sample, status)

    def _alert(self) -> None:
        for port in self._devices.by_port:
            if ClientFlag.DELTA_ALERTS in self._ports.settings(port).flags:
                self._ports.sessions[port].raised |= int(Alert.DELTA_DATA)


def _value(model: Model, present: dict[int, int], source: int) -> int | None:
    profile = model.profile
    if source in profile.present_values:
        return present.get(source, 0)
    if source in profile.summations:
        return model.registers.summation(profile, source)
    tier, summation = divmod(source - FIRST_TIER_SOURCE, SOURCES_PER_TIER)
    if 0 <= tier < TIERS_WITH_SOURCES and summation < ENERGY_SOURCES:
        return model.registers.summation(profile, summation, tier)
    return None

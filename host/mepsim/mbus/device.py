"""A gas, water or heat meter on the bus: what it answers, and what it obeys."""

from collections.abc import Callable
from dataclasses import dataclass

from mepsim.clock import HOUR
from mepsim.mbus import records, telegram
from mepsim.mbus.kinds import KINDS, litres_until
from mepsim.mbus.telegram import Telegram
from mepsim.tables.fields import uint16, uint32

DEFAULT_KEY = bytes(range(0x10, 0x20))
MANUFACTURER = uint16(sum((ord(letter) - 64) << 5 * (2 - at) for at, letter in enumerate("SIM")))
VERSION = 1
VALVE_STATES = ("closed", "open", "released")  # in the order of their codes
MOST_TELEGRAMS = 4
STORED_VOLUMES = 31  # in each telegram after the first
UNIT_KWH, UNIT_LITRE, UNIT_SAME_BUT_EARLIER = 0x05, 0x29, 0x3E  # of the fixed structure
FIXED_FORMAT_BITS = 0x03  # of that structure's status


@dataclass(frozen=True, slots=True)
class Read:
    """A billing read that the meter stored. The values are the device's, readable or not."""

    time: int  # UTC, in seconds since 1970
    timestamp: bytes  # the local time, as stored
    telegrams: tuple[bytes, ...]  # as stored, without length bytes and terminators
    frames: tuple[bytes, ...]  # as they crossed the bus
    volume_l: int
    energy_wh: int | None
    scheduled: bool

    @property
    def telegram(self) -> bytes:
        return self.telegrams[0]


class Device:
    """Its methods take an `age`: the meter makes a read up to that many seconds in the past.

    Attributes:
        reads: the latest billing reads that the meter stored, oldest first.
        written: the user data that has reached the device, oldest first.
        silent: whether it has stopped answering.
        status: the status byte of its telegrams.
    """

    def __init__(
        self,
        kind: str,
        slot: int,
        handle: int,
        clock: Callable[[], int],
        *,
        serial: int | str | None = None,
        fixed: bool = False,
        encrypted: bool = False,
        key: bytes = DEFAULT_KEY,
        corrected: bool = True,
        telegrams: int = 1,
    ) -> None:
        if kind not in KINDS:
            raise ValueError(f"the kind must be one of {', '.join(KINDS)}")
        if fixed and (encrypted or telegrams != 1):
            raise ValueError("the fixed structure is one telegram, and is never encrypted")
        if not 1 <= telegrams <= MOST_TELEGRAMS or len(key) != telegram.BLOCK:
            raise ValueError(f"a device has 1 to {MOST_TELEGRAMS} telegrams and a key of 16 bytes")
        self._kind = KINDS[kind]
        self.serial = (
            self._kind.medium * 10**7 + 250_000 + handle if serial is None else int(serial)
        )
        if not 0 <= self.serial < 10**8:
            raise ValueError("a serial number has up to eight digits")
        self.kind, self.slot, self.handle = kind, slot, handle
        self.fixed, self.encrypted, self.key = fixed, encrypted, key
        self.reads: list[Read] = []
        self.written: list[bytes] = []
        self.silent = False
        self.status = 0

        self._clock = clock
        self._volume_header = records.VOLUME if corrected else records.UNCORRECTED_VOLUME
        self._telegrams = telegrams
        self._access_number = 0
        self._valve = "open" if kind == "gas" and not fixed else None
        self._litres, self._since = self._kind.litres, clock()  # at the valve's latest move

    @property
    def valve(self) -> str | None:
        """One of `VALVE_STATES`, or None with no valve. Gas flows only while it is open."""
        return self._valve

    @valve.setter
    def valve(self, state: str) -> None:
        if self._valve is None:
            raise ValueError("this device has no valve")
        if state not in VALVE_STATES:
            raise ValueError(f"a valve is one of {', '.join(VALVE_STATES)}")
        self._litres, self._since, self._valve = self.volume_l(), self._clock(), state

    def volume_l(self, age: int = 0) -> int:
        if self._valve not in (None, "open"):
            return self._litres
        until = max(self._clock() - age, self._since)
        return (
            self._litres + litres_until(self._kind, until) - litres_until(self._kind, self._since)
        )

    def energy_wh(self, age: int = 0) -> int | None:
        """In whole kWh, as the telegram has it."""
        return self.volume_l(age) * self._kind.wh_a_litre // 1000 * 1000 or None

    # On the bus

    def answer(self, local_time: int, age: int = 0) -> list[Telegram]:
        """The telegrams of one read-out."""
        if self.fixed:
            return [self._fixed(age)]
        pages = [self.records(local_time, age)] + [self._history()] * (self._telegrams - 1)
        pages = [page + records.MORE_FOLLOWS for page in pages[:-1]] + pages[-1:]
        key = self.key if self.encrypted else None
        return [telegram.variable(self._header(), page, key) for page in pages]

    def write(self, data: bytes) -> None:
        """Take the records of a SND_UD, and pass over those that mean nothing here."""
        self.written.append(data)
        for header, value in records.split(data):
            if header == records.VALVE_COMMAND and self._valve and value[0] < len(VALVE_STATES):
                self.valve = VALVE_STATES[value[0]]

    def reset(self) -> None:
        self._access_number = 0

    def records(self, local_time: int, age: int = 0) -> bytes:
        """The first telegram's records, in plain text. The fixed structure has none."""
        if self.fixed:
            return b""
        volume = self._volume_header + records.bcd(self.volume_l(age))
        if self._valve:
            valve = records.VALVE_STATUS + bytes([VALVE_STATES.index(self._valve)])
            return records.TIME_I + records.time_i(local_time) + volume + valve
        time = records.TIME_F + records.time_f(local_time)
        if (energy := self.energy_wh(age)) is None:
            return volume + time + records.ERROR_FLAGS + uint16(0)
        second = self._clock() - age
        flow = litres_until(self._kind, second) - litres_until(self._kind, second - HOUR)
        return b"".join(
            (
                records.ENERGY + uint32(energy // 1000),
                volume,
                records.POWER + uint32(flow * self._kind.wh_a_litre),
                records.FLOW + uint16(flow),
                records.FLOW_TEMPERATURE + uint16(705),
                records.RETURN_TEMPERATURE + uint16(404),
                time,
            )
        )

    def _history(self) -> bytes:
        """The register on the days before the device was added."""
        kind, days = self._kind, range(1, STORED_VOLUMES + 1)
        return b"".join(records.stored_volume(n, kind.litres - n * kind.litres_a_day) for n in days)

    def _next_access_number(self) -> int:
        self._access_number = (self._access_number + 1) % 256
        return self._access_number

    def _header(self) -> bytes:
        tail = VERSION, self._kind.medium, self._next_access_number(), self.status
        return records.bcd(self.serial) + MANUFACTURER + bytes(tail)

    def _fixed(self, age: int) -> Telegram:
        medium, volume, energy = self._kind.medium, self.volume_l(age), self.energy_wh(age)
        if energy is None:
            units, counters = (UNIT_LITRE, UNIT_SAME_BUT_EARLIER), (volume, self._kind.litres)
        else:
            units, counters = (UNIT_KWH, UNIT_LITRE), (energy // 1000, volume)
        data = records.bcd(self.serial)
        data += bytes([self._next_access_number(), self.status & ~FIXED_FORMAT_BITS])
        data += bytes([(medium & 3) << 6 | units[0], medium >> 2 << 6 | units[1]])
        return Telegram(telegram.FIXED, data + b"".join(map(records.bcd, counters)))

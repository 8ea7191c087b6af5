"""The scheduled message on the meter's display, which lives in ET55."""

from dataclasses import dataclass
from enum import IntFlag

from mepsim.clock import from_ltime_date
from mepsim.model import Model
from mepsim.power import Power
from mepsim.protocol import et
from mepsim.tables.fields import chars, ltime_date, put, uint8
from mepsim.tables.registry import Registry

CODE, TEXT_SIZE = 52, 8
POINTS, TEXT, START, END, CONTROL = 56, 57, 65, 71, 77  # each one further on Gen 4


class Control(IntFlag):
    NO_OVERRIDE = 0x01
    OVERRIDDEN = 0x02


@dataclass(frozen=True, slots=True)
class Message:
    code: str  # the small characters on the left, with their decimal points
    text: str


class Display:
    def __init__(self, model: Model, power: Power, tables: Registry) -> None:
        self._model = model
        self._power = power
        self._tables = tables

    @property
    def _shift(self) -> int:
        return int(self._model.profile.since(4, 0))

    @property
    def _et55(self) -> bytearray:
        return self._tables.defined[et(55)].data

    @property
    def message(self) -> Message | None:
        """What is shown now in place of the scrolling list."""
        data, shift = self._et55, self._shift
        start, end = (from_ltime_date(bytes(data[at + shift :][:6])) for at in (START, END))
        if start is None or end is None or not start <= self._model.utc < end:
            return None
        if data[CONTROL + shift] & Control.OVERRIDDEN or not self._power.on:
            return None
        code, points = data[CODE : POINTS + shift].decode("latin-1"), data[POINTS + shift]
        dotted = (char + "." * (points >> len(code) - 1 - n & 1) for n, char in enumerate(code))
        text = data[TEXT + shift : START + shift].decode("latin-1")
        return Message("".join(dotted).rstrip(" \0"), text.rstrip(" \0"))

    def show(self, text: str, seconds: int, code: str = "") -> None:
        """Schedule a message from now, as the utility does."""
        shift, utc = self._shift, self._model.utc
        if len(text) > TEXT_SIZE or len(code) > 4 + shift:
            raise ValueError(f"there is room for {TEXT_SIZE} characters, and a code of {4 + shift}")
        put(
            self._et55,
            code=(CODE, chars(code, 4 + shift)),
            points=(POINTS + shift, uint8(0)),
            text=(TEXT + shift, chars(text, TEXT_SIZE)),
            start=(START + shift, ltime_date(utc)),
            end=(END + shift, ltime_date(utc + seconds)),
            control=(CONTROL + shift, uint8(0)),
        )

    def press_button(self) -> None:
        """Dismiss the message, unless its sender forbids that."""
        control = CONTROL + self._shift
        if self.message and not self._et55[control] & Control.NO_OVERRIDE:
            self._et55[control] |= Control.OVERRIDDEN

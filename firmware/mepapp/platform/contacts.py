"""Contacts between a GPIO and ground, debounced, and counted also while flash is written.

Erasing a block of flash takes some 45 ms, in which no pin interrupt runs, hard or soft, and a
pin's edges merge into one. An RP2 therefore counts in its PIO, which runs on regardless. An ESP32
has nothing that can debounce, so there we notice such a stall, and allow for it.
"""

import sys
import time

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    # rp2.asm_pio lends these names to the function that it assembles.
    _lent: Any = None
    jmp = label = mov = osr = pin = pull = set = wait = wrap_target = x = x_dec = y = y_dec = _lent

_MACHINES = (0, 1, 2, 3, 5, 6, 7)  # one is left for the radio, which may start after us
_PIO_HZ = 4000  # two instructions to a look at the pin, so two looks a millisecond
_IN_X = 0x4020  # in_(x, 32)
_BEAT_MS = 10
_LATE_MS = 5

_time: "Any" = time
_counted: "dict[int, Any]" = {}  # the state machine of each GPIO that has one
_program: "Any" = None
_stalls: "_Stalls | None" = None


class Contact:
    """Counts closings. A state counts once it has lasted `debounce_ms`.

    The work is done at each edge, in the interrupt, so that a busy event loop loses no pulse.
    """

    def __init__(self, gpio: "Any", debounce_ms: int) -> None:
        self._pin = gpio
        self._debounce_ms = debounce_ms
        self._level = self._settled = not gpio.value()
        self._since = _time.ticks_ms()
        self._closings = 0
        self._edges = 0
        self._beats = 0  # as of the last interrupt
        gpio.irq(self._edge, gpio.IRQ_RISING | gpio.IRQ_FALLING)

    def read(self) -> "tuple[bool, int]":
        """Whether it is closed, and how often it has closed."""
        while True:
            edges = self._edges
            closed = self._debounced(_time.ticks_ms())
            closings = self._closings + (closed and not self._settled)
            if edges == self._edges:  # no interrupt came in between
                return closed, closings

    def _debounced(self, now: int) -> bool:
        return self._settled if self._within(now, self._debounce_ms) else self._level

    def _within(self, now: int, ms: int) -> bool:
        # After six days in one state the ticks wrap, and the difference turns negative.
        return bool(0 <= _time.ticks_diff(now, self._since) < ms)

    def _edge(self, _: object) -> None:
        now, level = _time.ticks_ms(), not self._pin.value()
        if _stalls:
            stall_ms = _stalls.just_ended(now)
            # Callbacks queue, so this one may be for an edge that the last one has seen already.
            # It cannot be once the timer has been through that queue twice.
            moved = level != self._level or (_stalls.beats - self._beats) & 0xFFFFFF >= 2
            self._beats = _stalls.beats
            if stall_ms and moved and not self._within(now, stall_ms + self._debounce_ms):
                # It was at rest, and moved during the stall. Take that to have been at the start.
                self._change(not self._level, _time.ticks_add(now, -stall_ms))
                if level == self._level:
                    return
        self._change(level, now)

    def _change(self, level: bool, at: int) -> None:
        closed = self._debounced(at)
        self._closings += closed and not self._settled
        self._settled, self._level, self._since = closed, level, at
        self._edges = (self._edges + 1) & 0xFFFF


class _Stalls:
    """Tells when interrupts have been held up, by a timer's being late.

    The timer is set anew each time. A periodic one would fill MicroPython's queue of eight
    callbacks during a stall, and leave no room for the pin's.
    """

    def __init__(self) -> None:
        from machine import Timer

        self._timer = Timer(-1 if sys.platform == "rp2" else 0)
        self._began = self._ended = self._beaten = _time.ticks_ms()
        self.beats = 0
        self._callback = self._beat
        self._beat(None)

    def just_ended(self, now: int) -> int:
        """How long ago the stall began, if one ends about now. Otherwise 0."""
        if self._overdue(now):
            self._beat(None)
        recent = abs(_time.ticks_diff(now, self._ended)) <= _LATE_MS
        return _time.ticks_diff(now, self._began) if recent else 0

    def _overdue(self, now: int) -> bool:
        return bool(_time.ticks_diff(now, self._beaten) > _BEAT_MS + _LATE_MS)

    def _beat(self, timer: object) -> None:
        self.beats = (self.beats + (timer is not None)) & 0xFFFFFF
        now = _time.ticks_ms()
        if self._overdue(now):
            self._began, self._ended = self._beaten, now
        self._beaten = now
        self._timer.init(mode=self._timer.ONE_SHOT, period=_BEAT_MS, callback=self._callback)


class _PioContact(Contact):
    def __init__(self, machine: "Any", gpio: "Any", debounce_ms: int) -> None:
        self._machine = machine
        machine.init(_program, freq=_PIO_HZ, in_base=gpio, jmp_pin=gpio)
        machine.put(2 * debounce_ms - 1)
        machine.active(1)
        _time.sleep_ms(2)  # for its first look at the pin

    def read(self) -> "tuple[bool, int]":
        self._machine.exec(_IN_X)
        changes = -self._machine.get() & 0xFFFFFFFF
        return not changes & 1, changes >> 1


def _count_changes() -> None:
    """x counts down at each change that lasts. An open contact starts with one, so odd is open."""
    pull()
    set(x, 0)
    jmp(pin, "opened")

    wrap_target()
    label("closed")
    wait(1, pin, 0)
    mov(y, osr)
    label("opening")
    jmp(pin, "high")
    jmp("closed")
    label("high")
    jmp(y_dec, "opening")
    label("opened")
    jmp(x_dec, "open")

    label("open")
    wait(0, pin, 0)
    mov(y, osr)
    label("closing")
    jmp(pin, "open")
    jmp(y_dec, "closing")
    jmp(x_dec, "closed")


def _state_machine(number: int) -> "Any":
    """One for this GPIO, or None if none is left."""
    global _program
    import rp2

    _program = _program or rp2.asm_pio(autopush=True)(_count_changes)
    for index in _MACHINES:
        try:
            machine = rp2.StateMachine(index)
        except ValueError:  # the radio has it
            continue
        if number not in _counted and not machine.active():
            _counted[number] = machine
    return _counted.get(number)


def _contact(number: int, debounce_ms: int) -> Contact:
    global _stalls
    from machine import Pin

    gpio = Pin(number, Pin.IN, Pin.PULL_UP)
    if sys.platform == "rp2" and (machine := _state_machine(number)):
        return _PioContact(machine, gpio, debounce_ms)
    if sys.platform in ("rp2", "esp32"):
        _stalls = _stalls or _Stalls()
    return Contact(gpio, debounce_ms)


def contacts(pins: "list[int]", debounce_ms: int) -> "list[Contact]":
    return [_contact(number, debounce_ms) for number in pins]

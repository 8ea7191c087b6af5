"""A Pico or a Pico W, as a test sees it."""

import threading

from rp2040py.gpio_pin import GPIOPinState

from . import filesystem, repl, terminal
from .chip import Chip
from .console import Console
from .memory import Memory, with_ballast
from .network import Network
from .uart import Uart
from .uf2 import board_name
from .wiring import Wiring

_LOOK_EVERY_S = 0.01
_TAIL = 2000


class Board:
    """Time is emulated, and passes only when the board is run.

    `files` is a folder, or a dict of contents by path. `line` is a `mepsim.Line`, whose clock
    keeps step with the board's. `seed` decides what `os.urandom` returns. `heap` is how many bytes
    ballast leaves free at every start. A Pico W has a `network` behind its radio.
    """

    def __init__(self, uf2, files=None, line=None, seed=0, heap=None):
        self.name = board_name(uf2)
        self.line = line
        self._lock = threading.Lock()  # against the thread of `serial_port`
        self._chip = chip = Chip(uf2, seed)
        self._storage = filesystem.region(chip.rp2040.flash, self.name)
        files = filesystem.contents(files or {})
        filesystem.write(self._storage, with_ballast(files, heap) if heap else files)
        self._memory = Memory(chip.rp2040.sram)
        self.network = Network(chip.rp2040, self.run_until) if self.name == "pico_w" else None
        self._console = Console(chip)
        uart = Uart(chip.rp2040)
        self._wiring = Wiring(chip, uart, line) if line else None
        chip.on_reset = self._on_reset

    def __enter__(self):
        return self

    def __exit__(self, _kind, error, _traceback):
        if error:
            error.add_note(f"the board was at {self.now:.3f} s")

    # Time

    @property
    def now(self):
        """Seconds since the first power-on. Neither a reset nor a power cycle restarts it."""
        return self._chip.now

    @property
    def busy_s(self):
        """How much of that the processor has been awake, at 125 MHz."""
        return self._chip.rp2040.core.cycles / 125e6

    def run(self, seconds):
        end = self.now + seconds
        while self.now < end:
            self._advance(end)

    def run_until(self, predicate, within_s, every_s=_LOOK_EVERY_S):
        """Return the first true result of `predicate()`, asked so often and after output."""
        end = self.now + within_s
        while not (result := predicate()):
            if self.now >= end:
                tail = self.console[-_TAIL:]
                raise TimeoutError(f"not within {within_s:g} s. The console ends:\n{tail}")
            self._advance(min(end, self.now + every_s))
        return result

    def _advance(self, until):
        with self._lock:
            if self._wiring:
                self._wiring.deliver()  # the test may have changed what is due
            self._chip.advance(until)

    # USB

    @property
    def console(self):
        return self._console.received.decode(errors="replace")

    @property
    def lines(self):
        """Each whole line, without its ending, as (the time it ended, text)."""
        return self._console.lines

    def type(self, data):
        with self._lock:
            self._console.send(data.encode() if isinstance(data, str) else data)

    def execute(self, code, within_s=30):
        """Interrupt whatever runs, run `code` among its globals, and return what that prints."""
        return repl.execute(self, self._console.received, code, within_s)

    def serial_port(self):
        """A context in which the board runs by itself. It yields the name of its port."""
        return terminal.serve(self, self._console.received)

    # Pins

    def set_input(self, gpio, level):
        with self._lock:
            self._chip.rp2040.gpio[gpio].set_input_value(bool(level))

    def output(self, gpio):
        """The level that the board drives, or None if it drives none."""
        levels = {GPIOPinState.LOW: False, GPIOPinState.HIGH: True}
        return levels.get(self._chip.rp2040.gpio[gpio].value)

    def on_output(self, gpio, heard):
        """Call `heard(level)` at the very moment of each change of `output(gpio)`."""
        self._chip.rp2040.gpio[gpio].add_listener(lambda *_: heard(self.output(gpio)))

    @property
    def last_rx_at(self):
        """When the UART last received a byte, or None."""
        return self._wiring and self._wiring.last_rx_at

    # Memory

    def heap(self, within_s=5):
        """What is free after a collection, which the running program makes as it next allocates."""
        return self._memory.collected(self, within_s)

    @property
    def failed_allocations(self):
        """The time and size of each, in any stage. None if the image does not let us count."""
        return self._chip.failed_allocations

    @property
    def stack_used(self):
        """The most bytes of stack that were ever in use since the power came on."""
        return self._memory.stack_used

    # Flash and resets

    def files(self):
        with self._lock:
            return filesystem.read(self._storage)

    @property
    def resets(self):
        """How often `machine.reset()` or the watchdog has restarted the board."""
        return self._chip.resets

    def power_cycle(self):
        with self._lock:
            self._chip.power_cycle()
            self._memory.paint_stack()

    def _on_reset(self):
        self._console.unplug()
        if self.network:
            self.network.radio.power_off()
        if self._wiring:
            self._wiring.follow_pins()

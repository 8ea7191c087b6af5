"""The RP2040 and its flash: loading, running and resetting them."""

from random import Random

from rp2040py.device.bootrom import BOOTROM_B1
from rp2040py.memory_map import FLASH_START_ADDRESS
from rp2040py.peripherals import ssi, watchdog
from rp2040py.peripherals.peripheral import BasePeripheral
from rp2040py.peripherals.vreg_and_chip_reset import HAD_POR
from rp2040py.rp2040 import RP2040

from .spinning import Spinning
from .thumb import Thumb
from .uf2 import blocks

_ROSC = 0x40060
_RANDOM_BIT = 0x1C
# Typical of the Pico's W25Q16JV. MicroPython keeps interrupts off meanwhile.
_FLASH_SECONDS = {ssi.CMD_PAGE_PROGRAM: 0.0004, ssi.CMD_SECTOR_ERASE: 0.045}
_MALLOC_FAIL = 0x1A8CC  # in the flash of the stock Pico W 1.25 image
_PUSH_R4_LR, _MOVS_R4_R0, _BKPT = b"\x10\xb5", b"\x04\x00", b"\x00\xbe"


class Chip:
    def __init__(self, uf2, seed):
        self.rp2040 = mcu = RP2040()
        self.clock = mcu.clock
        self.stopped = False
        self.resets = 0
        self.on_reset = lambda: None
        self._watchdog_fired = False
        self._deadline = self.clock.create_alarm(self.pause)

        mcu.simulator = self  # or a PIO would run itself on asyncio
        mcu.logger = _Quiet()
        mcu.load_bootrom(BOOTROM_B1)
        for block in blocks(uf2):
            at = block.flash_address - FLASH_START_ADDRESS
            mcu.flash[at : at + len(block.payload)] = block.payload
        mcu.peripherals[_ROSC] = _RingOscillator(mcu, seed)
        mcu.watchdog.on_watchdog_trigger = self._on_watchdog
        mcu.on_break = self._on_break
        self.failed_allocations = [] if self._trap_failed_allocations() else None
        self._finish_flash_command = mcu.ssi._apply_command
        mcu.ssi._apply_command = self._on_flash_command
        self._thumb = Thumb(mcu)
        Spinning(mcu)
        mcu.leave_reset()

    @property
    def now(self):
        return self.clock.nanos / 1e9

    def advance(self, until):
        """Run towards that time, and perhaps stop short of it."""
        self.stopped = False
        self._deadline.schedule(max(1, (until - self.now) * 1e9))
        self._thumb.run(self)
        if self._watchdog_fired:
            self.resets += 1
            self._restart(from_watchdog=True)

    def pause(self):
        self.stopped = True

    def power_cycle(self):
        mcu = self.rp2040
        mcu.sram[:] = bytes(len(mcu.sram))
        mcu.watchdog.reset()
        mcu.vreg_and_chip_reset.record_reset_cause(HAD_POR)
        self._restart(from_watchdog=False)

    def _restart(self, from_watchdog):
        mcu = self.rp2040
        self._watchdog_fired = False
        mcu.watchdog.write_uint32(watchdog.CTRL, 0)  # rp2040py would leave it counting
        mcu.enter_reset(from_watchdog=from_watchdog)
        self._thumb.reset()
        self.on_reset()
        mcu.leave_reset()

    def _on_watchdog(self):
        """The reset waits until the instruction under way has finished."""
        self._watchdog_fired = True
        self.pause()

    def _trap_failed_allocations(self):
        """False for an image of which we do not know where `m_malloc_fail` lies."""
        flash = self.rp2040.flash
        if flash[_MALLOC_FAIL : _MALLOC_FAIL + 4] != _PUSH_R4_LR + _MOVS_R4_R0:
            return False
        flash[_MALLOC_FAIL + 2 : _MALLOC_FAIL + 4] = _BKPT
        return True

    def _on_break(self, _code):
        registers = self.rp2040.core.registers
        if self.rp2040.core.pc == FLASH_START_ADDRESS + _MALLOC_FAIL + 4:
            self.failed_allocations.append((round(self.now, 3), registers[0]))  # when, and how much
            registers[4] = registers[0]  # what the breakpoint has replaced
            return
        raise RuntimeError(f"the processor halted near {self.rp2040.core.pc:#x}")

    def _on_flash_command(self):
        command = self.rp2040.ssi._tx_buffer[:1]
        self._finish_flash_command()
        if command and command[0] in _FLASH_SECONDS:
            self.clock.tick(_FLASH_SECONDS[command[0]] * 1e9)


class _RingOscillator(BasePeripheral):
    """The source of `os.urandom`, which in rp2040py is constant."""

    def __init__(self, mcu, seed):
        super().__init__(mcu, "ROSC")
        self._random = Random(f"ring oscillator {seed}")

    def read_uint32(self, offset):
        if offset == _RANDOM_BIT:
            return self._random.getrandbits(1)
        return super().read_uint32(offset)


class _Quiet:
    def debug(self, component, message):
        pass

    info = warning = debug

    def error(self, component, message):
        raise RuntimeError(f"{component}: {message}")

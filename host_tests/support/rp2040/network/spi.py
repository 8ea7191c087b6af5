"""The bus between the RP2040 and its radio, a whole transfer at a time.

The driver feeds a PIO by DMA. rp2040py would follow that bit by bit, which is many times slower,
so this takes the data from the DMA channels and lets the same time pass.
"""

import struct
from functools import partial

from rp2040py.external.cyw43 import bus
from rp2040py.gpio_pin import GPIOPinState

_DATA, _SELECT = 24, 25
_SRAM = 0x20000000
_PIOS = (0x502, 0x503)  # the top of their addresses
_CYCLES_PER_BYTE = 32  # the bus runs at a quarter of the processor's 125 MHz
_NS_PER_CYCLE = 8


class Spi:
    def __init__(self, mcu, chip):
        self._mcu = mcu
        self._chip = chip
        self._reply = b""
        chip._data_pin = mcu.gpio[_DATA]  # which is the interrupt line between transfers
        mcu.gpio[_SELECT].add_listener(lambda now, _: chip._on_cs_change(now == GPIOPinState.LOW))
        for channel in mcu.dma.channels:
            channel.start = partial(self._on_start, channel, channel.start)

    def _on_start(self, channel, start_as_usual):
        size = 4 * channel._trans_count_reload
        if self._chip._selected and channel._write_addr >> 20 in _PIOS:
            self._take(self._fetch(channel._read_addr, size))
        elif self._chip._selected and channel._read_addr >> 20 in _PIOS:
            at = channel._write_addr - _SRAM
            self._mcu.sram[at : at + size] = self._reply.ljust(size, b"\0")[:size]
        else:
            start_as_usual()
            return
        cycles = size * _CYCLES_PER_BYTE  # for which the driver would spin
        self._mcu.core.cycles += cycles
        self._mcu.clock.tick(cycles * _NS_PER_CYCLE)

    def _fetch(self, address, size):
        return self._in_order(bytes(self._mcu.sram[address - _SRAM : address - _SRAM + size]))

    def _take(self, sent):
        command = bus._decode_header(int.from_bytes(sent[:4], "little"))
        target = command.function, command.address, command.size
        if command.write:
            value = int.from_bytes(sent[4 : 4 + command.size], "little")
            self._chip.write_register(*target, value)
            return
        delay = bus.CYW43_BACKPLANE_READ_PAD_LEN_BYTES * (
            command.function == bus.BACKPLANE_FUNCTION
        )
        value = self._chip.read_register(*target).to_bytes(
            command.size + -command.size % 4, "little"
        )
        self._reply = bytes(delay) + self._in_order(value)

    def _in_order(self, data):
        """Until it is told otherwise, the chip swaps the bytes of every 16 bits."""
        if self._chip._word_length_32:
            return data
        halves = f"{len(data) // 2}H"
        return struct.pack(">" + halves, *struct.unpack("<" + halves, data))

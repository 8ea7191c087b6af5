"""The library alone, in place of main.py: its heap, then reads and handshakes.

It raises a pin as each read returns, and holds another high during each handshake.
"""

import asyncio
import gc
import json

import board
from machine import UART, Pin


def used():
    gc.collect()
    return gc.mem_alloc()


async def main(key, security, reads, handshakes, read_pin, handshake_pin):
    read, shaking = Pin(read_pin, Pin.OUT, value=0), Pin(handshake_pin, Pin.OUT, value=0)
    Pin(board.TRANSCEIVER_POWER, Pin.OUT, value=1)
    Pin(board.ENABLE, Pin.OUT, value=0)
    tx, rx = Pin(board.METER_TX), Pin(board.METER_RX)
    uart = UART(board.METER_UART, 9600, tx=tx, rx=rx, txbuf=512, rxbuf=1024)
    await asyncio.sleep(1)

    before = used()
    import mep

    meter = mep.attach(uart, key, security=security)
    for _ in range(handshakes):
        await meter.channel.resynchronise()
        shaking.on()
        await meter.channel.open()
        shaking.off()
    await meter.read()
    first = used() - before
    for _ in range(reads):
        await meter.present()
        read.on()
        read.off()
        await asyncio.sleep_ms(200)
    print("@" + json.dumps({"first": first, "heap": used() - before}))


with open("arguments.json") as file:
    asyncio.run(main(**json.load(file)))

"""A water meter that reports through the electricity meter. The utility can shut its valve."""

import struct

import mep
from mep.peripheral import Peripheral

MANUFACTURER_ID = 0x000123  # the OSGP Alliance issues these


class WaterMeter:
    def __init__(self) -> None:
        self.litres = 0
        self.valve_open = True

    async def billing_read(self) -> bytes:
        return struct.pack("<I", self.litres)

    async def data_written(self, data: bytes) -> None:
        self.valve_open = {b"open": True, b"shut": False}[data]  # anything else fails the request


async def main(uart: object, key: str, water: WaterMeter, unique_id: bytes) -> None:
    meter = await mep.connect(uart, key=key)
    await Peripheral(meter, water, MANUFACTURER_ID, unique_id).run()

"""What a meter says about itself, fetched piece by piece when first needed.

The table of quantities is large, so it is imported only by what lays out registers.
"""

from .client import Client
from .errors import BadTable, Refused
from .tables import system
from .tables.layout import Layout

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Coroutine
    from typing import Any

    from .tables.registers import Block, Dimensions, Scale

_BT22, _BT23, _BT27, _BT28 = 22, 23, 27, 28
_UNANNOUNCED = (system.BT15, system.BT53)
_TARIFF_BLOCK = 240  # short enough to share a polling cycle with BT28


class Description:
    """True until the IDT version moves or it is `rewritten`. `Meter` then makes a new one."""

    def __init__(self, client: Client, et04: "dict[str, Any]") -> None:
        self.client = client
        self.et04 = et04
        self.known: dict[Any, Any] = {}
        self.doubted = False  # something was read that may not have followed it

    async def fields(self, layout: Layout, base: int = 0) -> "dict[str, Any]":
        """A table that changes only with the IDT version. Empty if the meter lacks it."""
        if layout not in self.known:
            names = await self.offered(layout)
            self.known[layout] = (
                await optional(self.client, layout, *names, base=base) if names else {}
            )
        fields: dict[str, Any] = self.known[layout]
        return fields

    async def offered(self, layout: Layout) -> "list[str]":
        """The layout's fields, less those that this firmware is too old for."""
        names = []
        for name in layout.fields:
            since = system.FIELDS_SINCE.get(name)
            if not (since and (2,) <= await self.firmware() < since):  # 1.x is a module's
                names.append(name)
        return names

    async def early(self, layout: Layout) -> "dict[str, Any]":
        """What Gen 2 may keep in BT20 and BT70, in place of BT21 and BT71. Later it is limits."""
        if not (2,) <= await self.firmware() < (3,):
            return {}
        return await optional(self.client, Layout(layout.table - 1, **layout.fields))

    async def identity(self) -> "dict[str, str]":
        bt01 = await self.fields(system.BT01)
        found = {
            "meter_serial": (await self.fields(system.ET03)).get("serial_number"),
            "meter_manufacturer": bt01.get("manufacturer"),
            "meter_model": bt01.get("model"),
            "meter_firmware": "firmware" in bt01 and "{}.{:02}.{:02}".format(*bt01["firmware"]),
        }
        return {name: text for name, text in found.items() if text}

    async def firmware(self) -> "tuple[int, ...]":
        """Major, minor and build; empty if the meter does not tell."""
        return tuple((await self.fields(system.BT01)).get("firmware", ()))

    async def zone(self) -> "list[int]":
        """Standard time's offset and what summer adds, in minutes; empty if it does not tell."""
        bt53 = await self.fields(system.BT53)
        if "time_zone_minutes" in bt53:
            return [bt53["time_zone_minutes"], bt53["daylight_saving_minutes"]]
        from .decoding import TIME_AT
        from .local_clock import LOCAL_TIME_AT, decode_zone

        try:
            bt55 = await self.client.read_part(*LOCAL_TIME_AT)
            return decode_zone(bt55, await self.client.read_part(*TIME_AT))
        except Refused:
            return []

    async def dimensions(self) -> "Dimensions":
        if system.BT21 not in self.known:
            from .tables.registers import Dimensions

            bt00 = await self.fields(system.BT00)
            formats = (bt00.get(f"non_integer_format_{n}", system.FORMAT_INT32) for n in "12")
            if bt00.get("big_endian") or any(code != system.FORMAT_INT32 for code in formats):
                raise BadTable("BT00 says that registers are not little-endian 32-bit integers")
            try:
                bt21 = await self.client.read_fields(system.BT21)
            except Refused:
                if not (bt21 := await self.early(system.BT21)):
                    raise
            self.known[system.BT21] = Dimensions(bt21)
        dimensions: Dimensions = self.known[system.BT21]
        return dimensions

    async def selection(self) -> bytes:
        """BT22: the source IDs of the summations, demands and coincident values."""
        if _BT22 not in self.known:
            size = await self.dimensions()
            count = size.summations + size.demands + (size.demands + 7) // 8 + 2 * size.coincidents
            self.known[_BT22] = await self.client.read(_BT22, 0, count)
        selection: bytes = self.known[_BT22]
        return selection

    async def present_blocks(self) -> "list[Block]":
        if _BT28 not in self.known:
            self.known[_BT28] = await self._find_present_blocks()
        found: list[Block] = self.known[_BT28]
        return found

    async def energy_blocks(self) -> "tuple[list[Block], list[Block]]":
        """The blocks of the totals, and those of the tariffs."""
        if _BT23 not in self.known:
            self.known[_BT23] = await self._find_energy_blocks()
        found: tuple[list[Block], list[Block]] = self.known[_BT23]
        return found

    # These three hand over, and do not await, which would take a board's stack.

    def scale(self) -> "Coroutine[Any, Any, Scale]":
        """The transformer ratios and the connected phases."""
        from .scaling import scale

        return scale(self)

    def energy_scale(self) -> "Coroutine[Any, Any, Scale]":
        """`scale`, and the unit of the energy registers too."""
        from .scaling import energy_scale

        return energy_scale(self)

    def rollover_wh(self) -> "Coroutine[Any, Any, int | None]":
        """The value at which an energy register returns to 0 by the guide, if the meter tells.

        A meter that counts those digits in its own unit goes on to 10 or 100 times as much.
        """
        from .scaling import rollover_wh

        return rollover_wh(self)

    def may_be_rewritten(self) -> bool:
        """Whether it rests on a table that the utility can write without a new IDT version."""
        return any(layout in self.known for layout in _UNANNOUNCED)

    async def rewritten(self) -> bool:
        for layout in _UNANNOUNCED:
            if layout in self.known and self.known[layout] != await optional(self.client, layout):
                return True
        if "ratio_seen" not in self.known:
            return False
        from .scaling import ratio_seen

        return await ratio_seen(self) not in (None, self.known["ratio_seen"])

    async def _find_present_blocks(self) -> "list[Block]":
        from .tables import registers

        size = await self.dimensions()
        count = size.present_demands + size.present_values
        bt27 = await self.client.read(_BT27, 0, count)
        demands = b""
        if size.present_demands:
            demands = (await self.selection())[size.summations :][: size.demands]
        fields = registers.present_fields(size, bt27, demands, await self.scale())
        if not fields:
            raise BadTable("BT27 lists no present value that the library knows")
        return registers.blocks(_BT28, fields)

    async def _find_energy_blocks(self) -> "tuple[list[Block], list[Block]]":
        from .tables import registers

        size = await self.dimensions()
        sources = (await self.selection())[: size.summations]
        totals = registers.summation_fields(size, sources, await self.energy_scale())
        return (
            registers.blocks(_BT23, totals),
            registers.blocks(_BT23, registers.tariff_fields(size, totals), _TARIFF_BLOCK),
        )


async def optional(client: Client, layout: Layout, *names: str, base: int = 0) -> "dict[str, Any]":
    """Fields of a table that the meter may lack or withhold."""
    try:
        return await client.read_fields(layout, *names, base=base)
    except Refused:
        return {}

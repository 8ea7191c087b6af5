"""What a meter says about itself, fetched piece by piece when first needed.

The table of quantities is large, so it is imported only by what lays out registers.
"""

from .client import Client
from .errors import BadTable, Refused
from .tables import system
from .tables.layout import Layout

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .tables.registers import Block, Dimensions, Scale

_BT22, _BT23, _BT27, _BT28 = 22, 23, 27, 28
_ALL_PHASES = 0b111
_FIRST_WITH_ENERGY_UNITS = (3, 70)
_ET42_TAIL = 32  # the Required Section is 8 bytes, and may grow
_TARIFF_BLOCK = 240  # short enough to share a polling cycle with BT28


class Description:
    """True for as long as the meter's IDT version stands. `Meter` then makes a new one."""

    def __init__(self, client: Client, et04: "dict[str, Any]") -> None:
        self.client = client
        self.et04 = et04
        self.known: dict[Any, Any] = {}
        self.doubted = False  # something was read that may not have followed it

    async def fields(self, layout: Layout, base: int = 0) -> "dict[str, Any]":
        """A table that changes only with the IDT version. Empty if the meter lacks it."""
        if layout not in self.known:
            self.known[layout] = await optional(self.client, layout, base=base)
        fields: dict[str, Any] = self.known[layout]
        return fields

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
        if "time_zone_minutes" not in bt53:
            return []
        return [bt53["time_zone_minutes"], bt53["daylight_saving_minutes"]]

    async def dimensions(self) -> "Dimensions":
        if system.BT21 not in self.known:
            from .tables.registers import Dimensions

            bt00 = await self.fields(system.BT00)
            formats = (bt00.get(f"non_integer_format_{n}", system.FORMAT_INT32) for n in "12")
            if bt00.get("big_endian") or any(code != system.FORMAT_INT32 for code in formats):
                raise BadTable("BT00 says that registers are not little-endian 32-bit integers")
            self.known[system.BT21] = Dimensions(await self.client.read_fields(system.BT21))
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

    async def scale(self) -> "Scale":
        """The transformer ratios and the connected phases."""
        from .tables.registers import Scale
        from .units import CURRENT, ENERGY, POWER, VOLTAGE

        bt15 = await self.fields(system.BT15)
        et29 = await self.fields(system.ET29)
        ct = vt = None if et29.get("external_ct") and "vt_ratio" not in bt15 else 1
        if bt15.get("applied"):
            ct, vt = (max(bt15.get(name, 0), 0) or None for name in ("ct_ratio", "vt_ratio"))
        factors = {ENERGY: None, CURRENT: ct, VOLTAGE: vt, POWER: ct and vt and ct * vt}

        fitted = 0b001 if et29.get("single_phase") else _ALL_PHASES
        no_voltage = no_current = self.et04.get("inactive_voltage_phases", 0)
        if self.et04.get("separate_current_phases"):
            no_current = self.et04["inactive_current_phases"]
        return Scale(factors, fitted & ~no_voltage, fitted & ~no_current)

    async def energy_scale(self) -> "Scale":
        """`scale`, and the unit of the energy registers too."""
        from .units import ENERGY, POWER

        scale = await self.scale()
        unit = (await self._required_section()).get("energy_unit")
        if unit is None:  # only transformer meters count in tens or hundreds
            direct = scale.factors[POWER] == 1 and not self.known[system.ET29].get("external_ct")
            unit = 1 if direct else await self._unit_from_et55()
        scale.factors[ENERGY] = unit
        return scale

    async def rollover_wh(self) -> "int | None":
        """The value at which an energy register returns to 0, if the meter tells."""
        section = await self._required_section()
        if not 5 <= section.get("rollover_digits", 0) <= 9:
            return None
        return int(10 ** section["rollover_digits"] * section["energy_unit"])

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

    async def _required_section(self) -> "dict[str, int]":
        if system.ET42_REQUIRED not in self.known:
            length = (await self.fields(system.ET42)).get("length", 0)
            size = min(length, _ET42_TAIL)
            try:
                tail = await self.client.read(system.ET42.table, length - size, size)
            except Refused:
                tail = b""
            self.known[system.ET42_REQUIRED] = system.required_section(tail)
        section: dict[str, int] = self.known[system.ET42_REQUIRED]
        return section

    async def _unit_from_et55(self) -> "int | None":
        firmware = await self.firmware()
        if (2,) <= firmware < _FIRST_WITH_ENERGY_UNITS:
            return 1
        most_tiers = (await self.fields(system.BT20)).get("tiers")
        if not (firmware and most_tiers):
            return None
        base = system.et55_tail_offset(firmware[0], most_tiers)
        unit: int | None = (await self.fields(system.ET55_TAIL, base)).get("energy_unit")
        return unit if unit in system.ENERGY_UNITS else None


async def optional(client: Client, layout: Layout, *names: str, base: int = 0) -> "dict[str, Any]":
    """Fields of a table that the meter may lack or withhold."""
    try:
        return await client.read_fields(layout, *names, base=base)
    except Refused:
        return {}

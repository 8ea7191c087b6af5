"""What a meter's registers are multiplied by, and which phases it has: a part of `Description`."""

import struct

from .errors import Refused
from .tables import system
from .tables.layout import BOOL, UINT, Layout
from .tables.registers import BT27, BT28, VALUE_SIZE, Scale
from .units import CURRENT, ENERGY, POWER, VOLTAGE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .description import Description

# The guide reserves byte 3, and ETSI has other things in bytes 2 and 5.
_ET29 = Layout(
    system.ET29.table,
    etsi_phases=(3, UINT(0, 1)),
    etsi_ct=(3, BOOL(2)),
    polyphase=(5, BOOL(1)),
    **system.ET29.fields,
)
_ALL_PHASES = 0b111
_SINGLE_PHASE, _POLYPHASE = 1, 2  # ETSI's two bits of ET29
_FIRST_WITH_ENERGY_UNITS = (3, 70)
_LONGEST_ET42 = 1024
_POWERS, _POST_RATIO_POWERS = 8, 81  # the first of four source IDs each
_LEAST_TELLING_POWER = 10


async def scale(description: "Description") -> Scale:
    bt15 = await description.fields(system.BT15)
    et29 = await description.fields(_ET29)
    ct: int | None = 1
    vt = ct
    if bt15.get("applied"):
        ct, vt = (max(bt15.get(name, 0), 0) or None for name in ("ct_ratio", "vt_ratio"))
    elif "applied" not in bt15:
        if "ratio_seen" not in description.known:
            description.known["ratio_seen"] = await ratio_seen(description)
        seen = description.known["ratio_seen"]
        if seen or (seen is None and (not et29 or _has_transformers(et29))):
            ct = vt = None
    factors = {ENERGY: None, CURRENT: ct, VOLTAGE: vt, POWER: ct and vt and ct * vt}

    et04 = description.et04
    fitted = 0b001 if _is_single_phase(et29) else _ALL_PHASES
    no_voltage = no_current = et04.get("inactive_voltage_phases", 0)
    if et04.get("separate_current_phases"):
        no_current = et04["inactive_current_phases"]
    return Scale(factors, fitted & ~no_voltage, fitted & ~no_current)


async def energy_scale(description: "Description") -> Scale:
    found = await scale(description)
    section = await _required_section(description)
    unit = None if section is None else section.get("energy_unit", 1)
    if unit not in system.ENERGY_UNITS:
        unit = await _unit_from_et55(description)
    if not (unit or found.factors[POWER] != 1 or _has_transformers(description.known[_ET29])):
        unit = 1  # only transformer meters count in tens or hundreds
    found.factors[ENERGY] = unit
    if (2, 0) <= await description.firmware() < (2, 10):
        found.outage_unit_s = 60
    return found


async def rollover_wh(description: "Description") -> "int | None":
    digits = (await _required_section(description) or {}).get("rollover_digits", 0)
    return int(10**digits) if 5 <= digits <= 9 else None


async def ratio_seen(description: "Description") -> "bool | None":
    """Whether BT28's powers differ before and after the ratios. None if they cannot tell."""
    client = description.client
    try:
        size = await description.dimensions()
        bt27 = await client.read(BT27, 0, size.present_demands + size.present_values)
        start = size.present_demands * size.present_demand_size
        data = await client.read(BT28, start, VALUE_SIZE * size.present_values)
    except Refused:
        return None
    numbers = struct.unpack_from(f"<{len(data) // VALUE_SIZE}i", data)
    values = dict(zip(bt27[size.present_demands :], numbers))
    before = after = 0
    for index in range(4):
        if _POWERS + index in values and _POST_RATIO_POWERS + index in values:
            before += values[_POWERS + index]
            after += values[_POST_RATIO_POWERS + index]
    # The two are not from the same instant, but a ratio is at least 2.
    return None if after < _LEAST_TELLING_POWER else 2 * after > 3 * before


def _is_single_phase(et29: "dict[str, Any]") -> bool:
    """Where the guide has "single phase", ETSI has a push button. So any word of more wins."""
    etsi = et29.get("etsi_phases")
    if et29.get("polyphase") or etsi == _POLYPHASE:
        return False
    return bool(et29.get("single_phase") or etsi == _SINGLE_PHASE)


def _has_transformers(et29: "dict[str, Any]") -> bool:
    follows_etsi = et29.get("etsi_phases") in (_SINGLE_PHASE, _POLYPHASE)
    return bool(et29.get("external_ct") or (follows_etsi and et29["etsi_ct"]))


async def _required_section(description: "Description") -> "dict[str, int] | None":
    """None if the meter does not tell what it holds."""
    known: dict[Any, dict[str, int] | None] = description.known
    if system.ET42_REQUIRED not in known:
        firmware = await description.firmware()
        section: dict[str, int] | None = {}
        if not (2,) <= firmware < _FIRST_WITH_ENERGY_UNITS:
            from .tables.interface import required_fields

            length = min((await description.fields(system.ET42)).get("length", 0), _LONGEST_ET42)
            try:
                et42 = await description.client.read(system.ET42.table, 0, length)
            except Refused:
                et42 = b""
            section = required_fields(et42)
            if firmware and "energy_unit" not in (section or ()):
                section = None  # this firmware has a unit, so it must be looked for elsewhere
        known[system.ET42_REQUIRED] = section
    return known[system.ET42_REQUIRED]


async def _unit_from_et55(description: "Description") -> "int | None":
    firmware = await description.firmware()
    most_tiers = (await description.fields(system.BT20)).get("tiers")
    if not (firmware and most_tiers):
        return None
    base = system.et55_tail_offset(firmware[0], most_tiers)
    unit: int | None = (await description.fields(system.ET55_TAIL, base)).get("energy_unit")
    return unit if unit in system.ENERGY_UNITS else None

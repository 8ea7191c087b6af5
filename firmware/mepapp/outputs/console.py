"""A line for each reading, as text or JSON."""

from mep.dates import DAY, iso
from mep.formats import decimal, first
from mepapp.metering.state import State
from mepapp.platform import log

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_COLUMNS = 80
_BY_PHASE = (
    (("voltage_l1_v", "voltage_l2_v", "voltage_l3_v"), " V", 0),
    (("current_l1_a", "current_l2_a", "current_l3_a"), " A", 1),
)


async def follow(
    state: State, as_json: bool, show: "Callable[[str], None]", count: "int | None" = None
) -> None:
    """Show each new reading, `count` times or for ever. As text, also say when they stop."""
    version = seen = shown = 0
    reason = None
    message = ""
    while shown != count:
        version = await state.changed(version)
        if state.live and state.readings != seen:
            seen = state.readings
            shown += 1
            show(b"".join(state.json()).decode() if as_json else line(state.parts()))
        elif not as_json and state.reason and state.reason != reason:
            show(f"no data: {state.reason}")
        if state.message not in ("", message):
            log(f"message: {state.message}")
        reason, message = state.reason, state.message


def line(parts: "list[dict[str, Any]]") -> str:
    """Of a reading's parts, within 80 columns. Of the two registers it has the one that runs."""
    words = []
    exporting = False
    time, offset = first(parts, "time"), first(parts, "utc_offset_min")
    if time is not None:
        words.append(iso(time % DAY + DAY + 60 * (offset or 0), "Z" * (offset is None))[11:])
    taken, given = first(parts, "power_import_w"), first(parts, "power_export_w")
    if taken is not None and given is not None:
        exporting = taken < given
        words.append(f"{'export' if exporting else 'import'} {abs(taken - given):5} W")
    for names, unit, places in _BY_PHASE:
        step, numbers = 10 ** (3 - places), []
        for name in names:
            if (value := first(parts, name)) is not None:
                numbers.append(decimal((value + step // 2) // step, places))
        if numbers:
            words.append("/".join(numbers) + unit)
    if (value := first(parts, "energy_export_wh" if exporting else "energy_import_wh")) is not None:
        words.append(f"{'out' if exporting else 'in'} {decimal(value, 3)} kWh")
    if tariff := first(parts, "tariff"):
        words.append(f"T{tariff}")
    text = "  ".join(words)
    while len(text) > _COLUMNS:  # closer together, and then without the last values
        text = " ".join(words)
        words.pop()
    return text

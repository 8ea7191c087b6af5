"""A line for each reading, as text or JSON."""

from mep import Reading, dates
from mep.reading import decimal

from ..log import log
from ..state import State

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from ..app import App


async def run(app: "App") -> None:
    await follow(app.state, app.settings["console.format"] == "json", print)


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
            reading = state.reading()
            show(reading.to_json() if as_json else line(reading))
        elif not as_json and state.reason and state.reason != reason:
            show(f"no data: {state.reason}")
        if state.message not in ("", message):
            log(f"message: {state.message}")
        reason, message = state.reason, state.message


def line(reading: Reading) -> str:
    values = reading.raw
    parts = []
    if "time" in values:
        local = values["time"] + 60 * values.get("utc_offset_min", 0)
        parts.append(dates.iso(local, "" if "utc_offset_min" in values else "Z")[11:])
    if "power_import_w" in values and "power_export_w" in values:
        net = values["power_import_w"] - values["power_export_w"]
        parts.append(f"{'export' if net < 0 else 'import'} {abs(net):5} W")
    for name, unit, places in (("voltage_l{}_v", "V", 1), ("current_l{}_a", "A", 2)):
        phases = [values[name.format(n)] for n in (1, 2, 3) if name.format(n) in values]
        if phases:
            step = 10 ** (3 - places)
            rounded = [decimal((value + step // 2) // step, places) for value in phases]
            parts.append("/".join(rounded) + " " + unit)
    for name, label in (("energy_import_wh", "in"), ("energy_export_wh", "out")):
        if name in values:
            parts.append(f"{label} {decimal(values[name], 3)} kWh")
    if "tariff" in values:
        parts.append(f"T{values['tariff']}")
    return "  ".join(parts)

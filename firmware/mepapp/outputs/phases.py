"""Power by phase, for the consumers that need it from a meter which does not measure it."""

from mep.formats import first

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def net_watts(parts: "list[dict[str, Any]]", fitted: int, phase: int) -> "int | None":
    """Import is positive. `fitted` has a bit for each phase that the meter has."""
    taken = first(parts, f"power_import_l{phase}_w")
    given = first(parts, f"power_export_l{phase}_w")
    if taken is None or given is None:
        if fitted != 1 << phase - 1:
            factor, apparent = first(parts, f"power_factor_l{phase}"), volt_amperes(parts, phase)
            return None if factor is None or apparent is None else (apparent * factor + 500) // 1000
        taken, given = first(parts, "power_import_w"), first(parts, "power_export_w")
    return None if taken is None or given is None else int(taken - given)


def volt_amperes(parts: "list[dict[str, Any]]", phase: int) -> "int | None":
    volts, amperes = first(parts, f"voltage_l{phase}_v"), first(parts, f"current_l{phase}_a")
    return None if volts is None or amperes is None else (volts * amperes + 500_000) // 1_000_000

"""Values as short text. One that is absent is a dash."""

from mep.formats import decimal

DASH = "-"


def rounded(value: "int | None", places: int, most_places: int, digits: int = 4) -> str:
    """`value` has `places` decimals. Keep as many as fit in `digits`, up to `most_places`."""
    if value is None:
        return DASH
    while True:
        step = 10 ** (places - most_places)
        kept = (abs(value) + step // 2) // step
        if kept < 10**digits or not most_places:
            return decimal(-kept if value < 0 else kept, most_places)
        most_places -= 1


def power(watts: "int | None") -> "tuple[str, str]":
    """The digits and the unit."""
    if watts is None:
        return DASH, ""
    if abs(watts) < 10_000:
        return str(watts), "W"
    if abs(watts) < 999_950:
        return rounded(watts, 3, 2), "kW"
    return rounded(watts, 6, 3), "MW"


def power_text(watts: "int | None") -> str:
    return " ".join(power(watts)).strip()


def energy(watt_hours: "int | None") -> str:
    return DASH if watt_hours is None else rounded(watt_hours, 3, 2, 5) + " kWh"


def money(hundredths: "int | None") -> str:
    return rounded(hundredths, 2, 2, 6)


def duration(seconds: int) -> str:
    hours, minutes = divmod(seconds // 60, 60)
    if hours >= 24:
        return f"{hours // 24} d {hours % 24} h"
    return f"{hours} h {minutes} min" if hours else f"{minutes} min"

"""A reading as text."""

from mep import Reading
from mep.quantities import quantities, unit_of

_FIRST = ("time", "meter", "tariff", "utc", "power", "energy", "voltage", "current", "frequency")


def listing(reading: Reading) -> str:
    """A value a line, with what people look for first at the top."""
    sources = {quantity.name: index for index, quantity in enumerate(quantities())}

    def rank(name: str) -> tuple[int, int]:
        group = name.split("_")[0]
        place = _FIRST.index(group) if group in _FIRST else len(_FIRST)
        return place, sources.get(name, len(sources))

    width = max(map(len, reading), default=0)
    return "\n".join(
        f"{name:{width}}  {reading.text(name):>20} {unit_of(name).symbol}".rstrip()
        for name in sorted(reading, key=rank)
    )

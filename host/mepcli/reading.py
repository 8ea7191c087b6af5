"""`mep read` and `mep watch`."""

from mep import Reading
from mep.quantities import quantities, unit_of
from mepapp.desktop import Desktop
from mepapp.outputs import console

from . import port as ports
from .connection import AsJson, Connection, Count, Refresh, meter_command

_FIRST = ("time", "meter", "tariff", "utc", "power", "energy", "voltage", "current", "frequency")


@meter_command
async def read(connection: Connection, as_json: AsJson = False) -> None:
    """Print one full reading."""
    async with connection.meter() as meter:
        reading = await meter.read()
    print(reading.to_json() if as_json else listing(reading))


@meter_command
async def watch(
    connection: Connection, as_json: AsJson = False, count: Count = None, refresh: Refresh = None
) -> None:
    """Print live readings, one a line."""
    settings = connection.settings(None, **{"meter.refresh_s": refresh, "console.format": "off"})
    with ports.opened(settings["meter.port"], settings["meter.baud"]) as port:
        app = Desktop(settings, port)
        # A wrong key or a dead line ends here, and later faults do not.
        app.poller.follow(await app.new_plan())
        async with app:
            await console.follow(app.state, as_json, print, count)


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

"""The meter's counts of sags, swells and short outages."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..app import App

PERIOD_MS = 300_000
_COUNTED = ("sag", "swell", "outage")


class Quality:
    name = "power_quality"

    def __init__(self, app: "App") -> None:
        self._app = app

    async def step(self) -> int:
        values = (await self._app.meter.power_quality()).raw
        names = [n for n in values if n.endswith("_count") and n.split("_")[0] in _COUNTED]
        self._app.state.put("quality", {name: values[name] for name in names}, 3 * PERIOD_MS)
        return PERIOD_MS

"""Finding the memory for a change of settings or an update, on a board that is full."""

import sys

from mep import overlays
from mep.runtime import MICROPYTHON

from .. import heap

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..app import App

PAUSE_MS = 900_000  # then a restart brings the outputs back, if no change has caused one
_NEEDED = 52 * 1024
_TASKS = ("history", "mqtt", "p1", "screen")
_MODULES = "mepapp.history mep.history mep.mbus mepapp.outputs.mqtt chumicro_mqtt mepapp.outputs.p1"
_MODULES += " mepapp.outputs.screen ssd1306"


async def make_room(app: "App") -> None:
    """Stop the other outputs if need be. Readings, the page and the peripheral go on."""
    overlays.release()
    free = heap.tidy()
    if free is None or free >= _NEEDED:
        return
    paused = False
    for name in _TASKS:
        if await app.supervisor.cancel(name):
            paused = True
            if not app.notes.get(name, "").startswith("not started"):
                app.notes[name] = "paused while the settings are open"
    if not paused:
        return
    app.state.bars = None
    if MICROPYTHON:
        _unload(_MODULES.split())
    heap.tidy()

    async def resume() -> None:
        await app.clock.sleep(PAUSE_MS)
        app.restart("the paused outputs")

    app.supervisor.start("pause", resume)


def _unload(packages: "list[str]") -> None:
    for package in packages:
        parent, _, child = package.rpartition(".")
        if package in sys.modules and parent:
            delattr(sys.modules[parent], child)
        for name in list(sys.modules):
            if (name + ".").startswith(package + "."):
                del sys.modules[name]

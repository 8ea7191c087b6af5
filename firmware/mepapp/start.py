"""What the loader starts. It stays in the heap, so it only holds what outlasts a stage."""

import asyncio

from mepapp import VERSION
from mepapp.platform import heap
from mepapp.platform.log import log

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from mepboot.system import System

_RUN_STAGE = (
    "mep mepapp.app mepapp.onboard mepapp.metering mepapp.figures mepapp.history mepapp.outputs"
    " mepapp.uplink mepapp.platform.uart"
)


def main(system: "System | None" = None) -> str:
    """Returns why the board is to restart. `system` is None on the unix port."""
    log(f"osgp-mep {VERSION}" + (f", started by {system.cause}" if system else ""))
    if not system:
        from mepapp.desktop import on_the_unix_port

        return asyncio.run(on_the_unix_port())
    ready = _stages().begin(system)
    if isinstance(ready, str):
        return ready
    reason, handover = _run(system, *ready)
    heap.passing = ()
    heap.unload(*_RUN_STAGE.split())
    return str(_stages().end(system, reason, handover))


def _run(system: "System", modules: "list[str]", *given: "Any") -> "tuple[str, Any]":
    heap.unload("mepapp.stages", "mepapp.seal")
    heap.load(modules, "mepapp.onboard")
    app = __import__("mepapp.wiring", None, None, ("*",)).on_a_board(system, modules, *given)
    heap.unload("mepapp.wiring", "mepapp.spent")
    return asyncio.run(app.run()), app.handover


def _stages() -> "Any":
    return __import__("mepapp.stages", None, None, ("begin",))

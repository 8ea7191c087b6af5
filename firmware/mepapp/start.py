"""What the loader starts. It stays in the heap, so it only holds what outlasts a stage."""

import asyncio
import sys

from mepapp import VERSION
from mepapp.platform import log, memory

TYPE_CHECKING = False
if TYPE_CHECKING:
    from mepapp.onboard import OnBoard
    from mepapp.settings.parts import Parts
    from mepboot.system import System


def main(system: "System | None" = None) -> str:
    """Returns why the board is to restart. `system` is None on the unix port."""
    log(f"osgp-mep {VERSION}" + (f", started by {system.cause}" if system else ""))
    if not system:
        from mepapp.desktop import on_the_unix_port

        return asyncio.run(on_the_unix_port())
    for name in ("binascii", "errno", "json", "os", "struct"):
        sys.modules[name] = __import__(name)  # or each import would look for a file of that name
    memory.begin()
    app = _start_a_stage(system)
    if isinstance(app, str):
        return app
    memory.keep_what_is_loaded()
    reason = asyncio.run(app.run())
    with memory.on_demand():
        from mepapp.stages import end

        return end(system, reason, app)


def _start_a_stage(system: "System") -> "OnBoard | str":
    """The run stage's parts are loaded last, and fill the gaps that the plan has left."""
    started = _begin(system)
    if isinstance(started, str):
        return started
    with memory.on_demand():
        from mepapp.parts import start_parts
    start_parts(*started)  # outside the scope, since what it imports must last
    if started[0].tight:
        with memory.on_demand():
            from mepapp.startup_code import free

            free(*started)
    return started[0]


def _begin(system: "System") -> "tuple[OnBoard, Parts] | str":
    with memory.on_demand():
        from mepapp.stages import begin
    return begin(system)  # likewise

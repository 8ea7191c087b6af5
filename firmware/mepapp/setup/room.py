"""Finding the memory for a change of settings or an update, on a board that is full.

Unloading a module leaves its names in the heap, so the way to get memory back is to start
again without it.
"""

import mepboot
from mep import overlays

from .. import heap, updates

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..app import App

_NEEDED = 44 * 1024


def needs_a_lean_start(app: "App") -> bool:
    """If so, this notes what an update would be judged against, which a lean start cannot tell."""
    overlays.release()
    free = heap.tidy()
    if free is None or free >= _NEEDED or app.lean or mepboot.exists(mepboot.TRIAL):
        return False
    updates.note(app, left_out=updates.left_out(app))
    return True

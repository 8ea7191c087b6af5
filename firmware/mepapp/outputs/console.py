"""A line for each reading, as text or JSON."""

from mepapp.metering.state import State
from mepapp.platform import heap
from mepapp.platform.log import log

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable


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
            try:
                show(b"".join(state.json()).decode() if as_json else _line(state))
            except MemoryError:  # other outputs have the heap just now
                continue
        elif not as_json and state.reason and state.reason != reason:
            show(f"no data: {state.reason}")
        if state.message not in ("", message):
            log(f"message: {state.message}")
        reason, message = state.reason, state.message


def _line(state: State) -> str:
    from .console_text import line

    heap.release()
    return line(state.glance())

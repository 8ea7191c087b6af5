"""The screen: pages on a panel, turned by a button or by time."""

from mep.runtime import Clock
from mepapp.platform import SettingsError

from . import pages
from .panel import Panel

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from mepapp.metering.state import State
    from mepapp.platform.contacts import Contact
    from mepapp.settings.parts import ScreenSettings

_LOOK_MS = 50  # at the button and the state
_REDRAW_MS = 2500  # for the clock and the status, which change unannounced
_DEBOUNCE_MS = 20


async def run(
    settings: "ScreenSettings", state: "State", status: "Callable[[], dict[str, Any]]"
) -> None:
    panel = await _start(settings, state.clock)
    try:
        view = pages.View(state, status, settings["fuse_a"])
        await _follow(view, panel, _button(settings["button"]), 1000 * settings["turn_s"])
    finally:
        panel.light(False)  # or it would go on showing the last number


async def _start(settings: "ScreenSettings", clock: Clock) -> Panel:
    kind = settings["type"]
    if settings["bus"] is None:
        raise SettingsError("screen.type needs a board: on a PC, try `mep demo --screen`")
    for name in ("clock", "data") if kind == "ssd1306" else ("clock", "data", "dc"):
        if settings[name] is None:
            raise SettingsError(f"screen.{name} is missing: an {kind} needs that pin")
    if kind == "ssd1306":
        from . import oled

        return await oled.start(settings, clock)
    from . import st7789

    return await st7789.start(settings, clock)


def _button(pin: "int | None") -> "Contact | None":
    if pin is None:
        return None
    from mepapp.platform.contacts import contacts

    return contacts([pin], _DEBOUNCE_MS)[0]


async def _follow(view: pages.View, panel: Panel, button: "Contact | None", turn_ms: int) -> None:
    state, clock = view.state, view.state.clock
    page = counted = 0
    turned = clock.now()
    drawn = None
    while True:
        now = clock.now()
        presses = button.read()[1] if button else 0
        turns = presses - counted or int(0 < turn_ms <= now - turned)
        if turns:
            page, turned, counted = pages.after(state, page, turns), now, presses
        wanted = page, state.version, state.live, (now - turned) // _REDRAW_MS
        if wanted != drawn:
            drawn = wanted
            await panel.show(pages.draw(view, page, panel.width, panel.height, now - turned))
        await clock.sleep(_LOOK_MS)

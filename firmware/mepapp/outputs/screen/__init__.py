"""The screen: pages on a panel, turned by a button or by time."""

from ...textfile import SettingsError
from . import pages
from .panel import Panel, require

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ...app import App
    from ...uplink.inputs import Contact

_LOOK_MS = 50  # at the button and the state
_REDRAW_MS = 2500  # for the clock and the status, which change unannounced
_DEBOUNCE_MS = 20


async def run(app: "App") -> None:
    panel = await _start(app)
    try:
        await _follow(app, panel, _button(app.settings["screen.button"]))
    finally:
        panel.light(False)  # or it would go on showing the last number


async def _start(app: "App") -> Panel:
    if app.board is None:
        raise SettingsError("screen.type needs a board: on a PC, try `mep demo --screen`")
    require(app.settings, "screen.clock", "screen.data")
    if app.settings["screen.type"] == "ssd1306":
        from . import oled

        return await oled.start(app.settings, app.clock)
    require(app.settings, "screen.dc")
    from . import st7789

    return await st7789.start(app.settings, app.clock)


def _button(pin: "int | None") -> "Contact | None":
    if pin is None:
        return None
    from ...uplink.inputs import contacts

    return contacts([pin], _DEBOUNCE_MS)[0]


async def _follow(app: "App", panel: Panel, button: "Contact | None") -> None:
    turn_ms = 1000 * app.settings["screen.turn_s"]
    page = counted = 0
    turned = app.clock.now()
    drawn = None
    while True:
        now = app.clock.now()
        presses = button.read()[1] if button else 0
        turns = presses - counted or int(0 < turn_ms <= now - turned)
        if turns:
            page, turned, counted = (page + turns) % len(pages.PAGES), now, presses
        wanted = page, app.state.version, app.state.live, (now - turned) // _REDRAW_MS
        if wanted != drawn:
            drawn = wanted
            await panel.show(pages.draw(app, page, panel.width, panel.height, now - turned))
        await app.clock.sleep(_LOOK_MS)

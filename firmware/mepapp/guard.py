"""Keeps a board up: feeds its watchdog, judges an update on trial, and watches the button."""

import mepboot

from . import updates
from .log import log
from .start import SETUP_BUTTON

TYPE_CHECKING = False
if TYPE_CHECKING:
    from mepboot.system import System

    from .app import App
    from .button import Button

SETTLED_MS = 120_000  # a crash after this long is not a crash at start
HEALTHY_MS = 65_000  # long enough for each of the slow reads to have had its turn
LEAN_MS = 900_000
LONGEST_TRIAL_MS = 600_000
_LOOK_MS = 500
_LONGEST_CYCLE_MS = 300_000  # the slowest is a failure, and then a search of every baud rate
_LONGEST_TICK_MS = 60_000


class Guard:
    def __init__(self, app: "App", system: "System") -> None:
        self._app = app
        self._system = system
        self._on_trial = mepboot.exists(mepboot.TRIAL)
        self._unwell_at = app.started
        self._left_out_before = updates.notes(app)["left_out"] if self._on_trial else []
        self._button: Button | None = None
        system.before_stop = app.uplink.close if app.uplink else None
        app.supervisor.watch("polling", lambda: app.poller.cycles, _LONGEST_CYCLE_MS)
        app.supervisor.watch("the expiry of values", lambda: app.state.ticks, _LONGEST_TICK_MS)
        if self._on_trial or mepboot.exists(mepboot.FAILED):
            undone = "did not come up healthy, and was undone"
            updates.tell(app, "on trial" if self._on_trial else undone)
        if app.board.WIFI:
            from . import button

            chosen = app.settings["setup.button"]
            where = app.board.SETUP_BUTTON if chosen is None else chosen
            if chosen is not None or where not in [pin for _, pin in app.settings.pins()]:
                self._button = button.Button(where)

    async def run(self) -> None:
        app, system = self._app, self._system
        while not (stalled := app.supervisor.stalled()):
            system.feed()
            now = app.clock.now()
            if system.crashes and now - app.started > SETTLED_MS:
                system.settle()
            if self._on_trial:
                self._judge(now)
            if app.lean and now - app.started > LEAN_MS:
                app.restart("the paused outputs")
            if self._button and self._button.held(now):
                app.restart(SETUP_BUTTON)
            await app.clock.sleep(_LOOK_MS)
        log(f"{stalled} makes no progress: leaving the board to its watchdog")
        system.note_crash(app.supervisor.last_error or f"{stalled} made no progress")
        if app.uplink:
            app.uplink.close()

    def _judge(self, now: int) -> None:
        """Healthy is: readings come, every output has started, no task has crashed, and we are
        back on the network that we were on, so that another update can reach us."""
        app = self._app
        connected = app.online or not app.settings["wifi.ssid"]
        if app.unstarted or not (connected and app.state.fresh("power")):
            self._unwell_at = now
        lost = [name for name in updates.left_out(app) if name not in self._left_out_before]
        fault = app.supervisor.last_error or (lost and f"the update has no memory for {lost[0]}")
        if fault or now - app.started > LONGEST_TRIAL_MS:
            self._on_trial = False
            self._system.note_crash(fault or "the update never became healthy")
            app.restart("a failed update")
        elif now - self._unwell_at >= HEALTHY_MS:
            mepboot.confirm()
            self._on_trial = False
            updates.tell(app, "installed")

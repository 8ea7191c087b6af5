"""The firmware on a PC, where preparing is a call within the run stage and no plan is saved."""

import gc
import sys

from mep.runtime import MICROPYTHON, Clock
from mepapp.app import App
from mepapp.parts import start_parts
from mepapp.platform import CONFIG, STATE, SettingsError, log
from mepapp.platform.storage import Store
from mepapp.prepare import parts_for
from mepapp.prepare.survey import Survey
from mepapp.settings import Settings, load

TYPE_CHECKING = False
if TYPE_CHECKING:
    from mepapp.metering import Port
    from mepapp.plan import Meter, Reads

_GARBAGE_BYTES = 32_000


class Desktop(App):
    """`await app.run()` runs it, and `async with app` runs it beside the block.

    With no `state_folder` nothing is kept, and there are no plots.
    """

    updates = None

    def __init__(
        self,
        settings: Settings,
        port: "Port",
        clock: "Clock | None" = None,
        state_folder: "str | None" = None,
        register_again: bool = False,
    ) -> None:
        if MICROPYTHON:  # or garbage fills the heap, and what lasts is left strewn through it
            gc.threshold(_GARBAGE_BYTES)  # type: ignore[attr-defined, unused-ignore]
        self.parts = parts_for(settings, None, state_folder)
        super().__init__(self.parts["line"], port, clock or Clock())
        self._store = Store(state_folder)
        if register_again:
            self.parts["registration"]["again"] = True

    async def __aenter__(self) -> "Desktop":
        start_parts(self, self.parts)
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.stop()

    async def run(self) -> str:
        start_parts(self, self.parts)
        return await super().run()

    def store(self) -> Store:
        return self._store

    async def new_plan(self) -> "tuple[Meter, Reads]":
        self.channel.security = self.parts["line"]["security"]
        survey = Survey(self.channel, self.parts, self._store.folder)
        await survey.readings()
        await survey.history()
        self.channel.security = survey.mode
        return survey.result()


async def on_the_unix_port() -> str:
    from mepapp.platform.tty import TtyPort

    clock = Clock()
    try:
        settings = load(CONFIG)
        port = TtyPort(settings["meter.port"], settings["meter.baud"], clock)
        await Desktop(settings, port, clock, STATE).run()
    except SettingsError as error:
        log(str(error))
    sys.exit(2)

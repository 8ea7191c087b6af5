"""Remembering across restarts which security the meter took, so that TLS is never given up."""

import hashlib

from .log import log

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .app import App

NAME = "security"
_FIRST_WITH_TLS = (4, 60)


class Memory:
    """What is remembered holds until the owner changes `meter.security` or the key."""

    def __init__(self, app: "App") -> None:
        self._app = app
        self._channel = app.meter.channel
        self._saved = app.store.load(NAME, {"version": 1, "setting": "", "mode": ""})
        # Enough of a hash to notice a new key, and too little to find one by.
        key = hashlib.sha256(b"osgp-mep key" + app.settings["meter.key"]).digest()[:2]
        self._setting = f"{app.settings['meter.security']} {key.hex()}"
        if self._saved["setting"] == self._setting:
            self._channel.remembered = self._saved["mode"]
        self._from_the_top = self._channel.remembered is None

    async def run(self) -> None:
        version = 0
        told = None
        while True:
            version = await self._app.state.changed(version)
            mode = self._channel.mode
            if mode and mode != told:
                told = mode
                log(f"security: {self._channel.describe()}")
            if mode and (self._saved["setting"], self._saved["mode"]) != (self._setting, mode):
                self._saved.update(setting=self._setting, mode=mode)
                self._app.store.save(NAME, self._saved)
            await self._upgrade()

    async def _upgrade(self) -> None:
        """The utility may have given the meter TLS since we settled for less."""
        firmware = self._app.state.fresh("identity").get("meter_firmware")
        if not firmware or self._channel.security != "auto" or self._channel.mode in ("tls", None):
            return
        if tuple(map(int, firmware.split("."))) < _FIRST_WITH_TLS:
            self._from_the_top = False
        elif not self._from_the_top:
            self._from_the_top = True
            self._channel.remembered = None
            await self._channel.resynchronise()

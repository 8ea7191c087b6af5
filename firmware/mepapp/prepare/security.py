"""Remembering across restarts which security the meter took, so that TLS is never given up."""

import hashlib

from mep.channel import MODES
from mepapp.platform.storage import Store

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

NAME = "security"


class Memory:
    """What is remembered holds until the owner changes `meter.security` or the key."""

    def __init__(self, line: "dict[str, Any]", store: Store) -> None:
        self._store = store
        blank = {"version": 1, "setting": "", "mode": ""}
        self._saved = store.load(NAME, blank, lambda saved: saved["mode"] in MODES)
        # Enough of a hash to notice a new key, and too little to find one by.
        key = hashlib.sha256(b"osgp-mep key" + bytes.fromhex(line["key"])).digest()[:2]
        self._setting = f"{line['security']} {key.hex()}"

    @property
    def mode(self) -> "str | None":
        return self._saved["mode"] if self._saved["setting"] == self._setting else None

    def keep(self, mode: str) -> None:
        if mode != self.mode:
            self._saved.update(setting=self._setting, mode=mode)
            self._store.save(NAME, self._saved)

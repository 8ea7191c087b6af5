"""Taking a signed bundle in, from the web page or from the utility. See docs/owners/updates.md."""

from mepapp.platform import report

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from mepapp.platform.storage import Store
    from mepapp.platform.supervisor import Supervisor
    from mepapp.settings.parts import OwnerSettings

NAME = "update"
MOST_BYTES = 400_000


class UpdateError(Exception):
    """The update is refused, and the firmware stays as it is."""


class Updates:
    """What taking an update needs of the stage that it happens in."""

    def __init__(
        self,
        settings: "OwnerSettings",
        store: "Store",
        notes: "dict[str, str]",
        supervisor: "Supervisor",
    ) -> None:
        self.settings = settings
        self.notes = notes
        self.supervisor = supervisor
        self._store = store

    def noted(self) -> "dict[str, Any]":
        """What the firmware after an update must know: which parts had no memory before it, and
        the SHA-256 of the bundle that the utility last asked us to switch to."""
        blank = {"version": 1, "left_out": [], "switched_to": ""}
        return self._store.load(NAME, blank, lambda old: set(map(type, old["left_out"])) <= {str})

    def note(self, **changes: "Any") -> None:
        before = self.noted()
        if dict(before, **changes) != before:
            self._store.save(NAME, dict(before, **changes))

    def left_out(self) -> "list[str]":
        names = {name for name, text in self.notes.items() if text.startswith("not started")}
        return sorted(names | set(self.settings["left_out"]))

    def tell(self, text: str) -> None:
        report(self.notes, "update", text)

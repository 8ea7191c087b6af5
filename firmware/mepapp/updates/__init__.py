"""Taking a signed bundle in, from the web page or from the utility. See docs/updates.md."""

from ..log import log

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ..app import App

NAME = "update"


class UpdateError(Exception):
    """The update is refused, and the firmware stays as it is."""


def notes(app: "App") -> "dict[str, Any]":
    """What the firmware after an update must know: which outputs had no memory before it, and
    the SHA-256 of the bundle that the utility last asked us to switch to."""
    return app.store.load(NAME, {"version": 1, "left_out": [], "switched_to": ""})


def note(app: "App", **changes: "Any") -> None:
    before = notes(app)
    if dict(before, **changes) != before:
        app.store.save(NAME, dict(before, **changes))


def left_out(app: "App") -> "list[str]":
    return sorted(name for name, text in app.notes.items() if text.startswith("not started"))


def tell(app: "App", text: str) -> None:
    app.notes["update"] = text
    log(f"update: {text}")

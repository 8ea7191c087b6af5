"""An attribute of a whole that one of its parts keeps."""

from operator import attrgetter
from typing import Any


def kept_by(part: str, name: str) -> Any:
    """A property that reads and sets the attribute `name` of the owner's attribute `part`."""

    def set_value(owner: object, value: object) -> None:
        setattr(getattr(owner, part), name, value)

    return property(attrgetter(f"{part}.{name}"), set_value)

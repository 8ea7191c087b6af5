"""Messages for the owner. They go to stderr, which on a board is the USB console."""

import sys


def log(message: str) -> None:
    print("mep:", message, file=sys.stderr)


def describe(error: BaseException) -> str:
    """One line for an error that we did not foresee."""
    return f"{type(error).__name__}: {error}"


def tell(notes: "dict[str, str]", name: str, text: str) -> None:
    """Say how a part is doing: in the status, and in the log if that is news."""
    if notes.get(name) != text:
        notes[name] = text
        log(f"{name}: {text}")

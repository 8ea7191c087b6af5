"""What a board or a PC provides: ports, pins, Wi-Fi, sockets, memory, storage and the watchdog.

The log is here, since everything uses it. It goes to stderr, which on a board is the USB console.
"""

import sys

CONFIG = "config.json"
STATE = "state"
SETUP_BUTTON = "the set-up button"  # as a reason to restart


class SettingsError(Exception):
    """Something that the owner has to put right. The message never quotes a value."""


def log(message: str) -> None:
    print("mep:", message, file=sys.stderr)


def describe(error: BaseException) -> str:
    """One line for an error that we did not foresee."""
    return f"{type(error).__name__}: {error}"


def report(notes: "dict[str, str]", name: str, text: str) -> None:
    """Say how a part is doing: in the status, and in the log if that is news."""
    if notes.get(name) != text:
        notes[name] = text
        log(f"{name}: {text}")

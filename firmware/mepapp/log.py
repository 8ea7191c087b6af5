"""Messages for the owner. They go to stderr, which on a board is the USB console."""

import sys


def log(message: str) -> None:
    print("mep:", message, file=sys.stderr)


def describe(error: BaseException) -> str:
    """One line for an error that we did not foresee."""
    return f"{type(error).__name__}: {error}"

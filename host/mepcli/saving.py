"""Writing a file that the user has named."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

from mepapp.platform import SettingsError


@contextlib.contextmanager
def writing(path: str | Path) -> Iterator[None]:
    """A failure within is bad usage, and names the path."""
    try:
        yield
    except OSError as error:
        raise SettingsError(f"{path} cannot be written: {error.strerror}") from None

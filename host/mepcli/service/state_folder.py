"""The folder in which a run keeps its history and counters, and which no other run may share."""

import contextlib
import os
import sys
from collections.abc import Iterator

from mepapp.platform import SettingsError

LOCK = "lock"  # an empty file. The lock on it ends with its process, however that ends.


@contextlib.contextmanager
def claimed(given: str | None) -> Iterator[str]:
    home = os.environ.get("XDG_STATE_HOME") or os.path.expanduser("~/.local/state")
    folder = os.path.join(home, "osgp-mep") if given is None else given
    with contextlib.ExitStack() as stack:
        try:
            os.makedirs(folder, exist_ok=True)
            file = stack.enter_context(open(os.path.join(folder, LOCK), "ab"))
        except OSError as error:  # where nothing can be saved, the readings still go on
            if given is not None and not os.path.isdir(folder):
                raise SettingsError(
                    f"{given} cannot be used as a folder: {error.strerror}"
                ) from None
        else:
            if _is_taken(file.fileno()):
                raise SettingsError(
                    f"another mep run is using the state folder {folder}:"
                    " stop it, or give this one its own with --state"
                )
        yield folder


def _is_taken(descriptor: int) -> bool:
    """If not, it is ours now."""
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return True
    except OSError:
        pass  # some network drives have no locks
    return False

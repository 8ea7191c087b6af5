"""What the commands that change a meter have in common."""

import contextlib
from collections.abc import Iterator
from typing import Annotated

from mep import ProcedureFailed, Refused
from mepapp.platform import SettingsError

from ..options import option

AllowWrites = Annotated[bool, option("Really do it.", None, "--allow-writes")]
_NOT_PERMITTED = "the key does not permit it"


def require(allow_writes: bool) -> None:
    if not allow_writes:
        raise SettingsError("this would change the meter: add --allow-writes if you mean it")


@contextlib.contextmanager
def explained() -> Iterator[None]:
    """A value that the library turns down is bad usage, and a refused key gets its advice."""
    try:
        yield
    except ValueError as error:
        raise SettingsError(str(error)) from None
    except (Refused, ProcedureFailed) as error:
        if _NOT_PERMITTED in str(error):
            error.advice = "This may take the advanced key, given with --key-type advanced."
        raise


def hex_bytes(text: str) -> bytes:
    try:
        return bytes.fromhex(text.replace(":", " ").replace("-", " "))
    except ValueError:
        raise SettingsError("the data must be pairs of hex digits") from None

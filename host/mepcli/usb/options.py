"""The options of the commands that talk to a board."""

from typing import Annotated

from ..options import option

TIMEOUT_S = 60
BoardPort = Annotated[str | None, option("The board's serial port, if it is not found.", "DEVICE")]
Timeout = Annotated[
    int,
    option(f"How long to wait for the board. Default {TIMEOUT_S}.", "SECONDS", min=1, max=3600),
]

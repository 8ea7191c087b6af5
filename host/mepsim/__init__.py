"""An emulated OSGP electricity meter, as seen from its MEP port.

`Meter` answers frames, `Line` adds the serial line's timing and `Faults`, and `Stream` is the
client's end of that line on asyncio. `mepsim.serve` offers it to other programs.
"""

from mepsim import serve, virtual
from mepsim.faults import Faults
from mepsim.line import Line
from mepsim.meter import DEFAULT_ADVANCED_KEY, DEFAULT_BASIC_KEY, DEFAULT_START, Meter, Request
from mepsim.profile import PROFILES, Profile
from mepsim.protocol import Access, Alert, Code, Result, et
from mepsim.stream import Stream
from mepsim.tables.registry import Table

__all__ = [
    "DEFAULT_ADVANCED_KEY",
    "DEFAULT_BASIC_KEY",
    "DEFAULT_START",
    "PROFILES",
    "Access",
    "Alert",
    "Code",
    "Faults",
    "Line",
    "Meter",
    "Profile",
    "Request",
    "Result",
    "Stream",
    "Table",
    "et",
    "serve",
    "virtual",
]

"""An emulated OSGP electricity meter, as seen from its MEP port.

`Meter` answers frames, `Line` adds the serial line's timing and `Faults`, and `Stream` is the
client's end of that line on asyncio. `mepsim.serve` offers it to other programs.
`Meter.head_end` is the utility's view of a registered device.
"""

from mepsim import console, serve, virtual
from mepsim.faults import Faults
from mepsim.head_end import HeadEnd, HeadEndError
from mepsim.line import Line
from mepsim.load_profile.status import ChannelStatus, Common, Interval
from mepsim.meter import DEFAULT_ADVANCED_KEY, DEFAULT_BASIC_KEY, DEFAULT_START, Meter
from mepsim.peripheral.collector import Post
from mepsim.peripheral.devices import Device, MeterAlarm
from mepsim.peripheral.on_demand import RequestType, Status, Ticket
from mepsim.peripheral.procedures import Call, Outcome, Procedure
from mepsim.peripheral.uplink import DataType
from mepsim.profile import PROFILES, DataSet, Profile
from mepsim.protocol import Access, Alert, Code, Result, ep, et
from mepsim.responder import Request
from mepsim.stream import Stream
from mepsim.tables.registry import Table

__all__ = [
    "DEFAULT_ADVANCED_KEY",
    "DEFAULT_BASIC_KEY",
    "DEFAULT_START",
    "PROFILES",
    "Access",
    "Alert",
    "Call",
    "ChannelStatus",
    "Code",
    "Common",
    "DataSet",
    "DataType",
    "Device",
    "Faults",
    "HeadEnd",
    "HeadEndError",
    "Interval",
    "Line",
    "Meter",
    "MeterAlarm",
    "Outcome",
    "Post",
    "Procedure",
    "Profile",
    "Request",
    "RequestType",
    "Result",
    "Status",
    "Stream",
    "Table",
    "Ticket",
    "console",
    "ep",
    "et",
    "serve",
    "virtual",
]

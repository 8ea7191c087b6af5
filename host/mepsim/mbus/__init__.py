"""The meter's side of the M-Bus port, and the devices on it."""

from mepsim.mbus.bus import Bus
from mepsim.mbus.device import Device, Read

__all__ = ["Bus", "Device", "Read"]
